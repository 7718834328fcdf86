#!/usr/bin/env bash
# Checks the deployment files with no Docker engine, cluster or network.
# Needs the "lint" extra's tools and promtool on PATH.
set -euo pipefail
cd "$(dirname "$0")"

hadolint ../Dockerfile
check-jsonschema --builtin-schema vendor.compose-spec compose.yaml
kubernetes-validate --strict kubernetes/*.yaml
promtool check config prometheus/prometheus.yml
promtool test rules prometheus/alerts_test.yml
