PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo install compile test lint bench proto

demo: compile
	$(BIN)/batchline demo

install: compile

compile: $(VENV)/.has-product
	$(BIN)/batchline compile

# Tests start hundreds of processes, which are slow where Python may not save its bytecode.
test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q service clients/python tests
	$(BIN)/batchline compile
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy clients/python/batchline_client clients/python/mes_example.py
	$(BIN)/lint-imports
	$(BIN)/buf lint proto
	$(BIN)/buf breaking proto --against proto/released.binpb
	$(BIN)/buf format --diff --exit-code proto
	$(BIN)/python proto/generate.py --check
	PATH="$(abspath $(BIN)):$$PATH" bash deploy/check.sh

bench: $(VENV)/.has-test $(VENV)/.has-bench
	$(BIN)/batchline compile
	$(BIN)/python -m tests.benchmarks $(SUITES)

proto: $(VENV)/.has-lint
	$(BIN)/python proto/generate.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Batchline needs Python 3.11 to 3.14: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[$*]'
	@touch $@
