import argparse
import os

import pytest

from batchline.plant.faults import InvalidInputError
from batchline.server.listeners import tls_context
from batchline.server.settings import Settings, add_serve_arguments, settings_from

TOKEN = "correct-horse-battery"


@pytest.fixture
def read(monkeypatch):
    def read(*flags, **variables):
        named = {f"BATCHLINE_{name}": value for name, value in variables.items()}
        monkeypatch.setattr(os, "environ", named)
        parser = argparse.ArgumentParser()
        add_serve_arguments(parser)
        return settings_from(parser.parse_args(map(str, flags)))

    return read


def test_the_default_is_loopback(read):
    assert read() == Settings()
    assert read().is_loopback


def test_a_flag_beats_the_environment(read):
    settings = read("--workers", 3, WORKERS="5", QUEUE_LIMIT="0", HOST="[::1]")
    assert (settings.workers, settings.queue_limit, settings.address(1)) == (3, 0, "[::1]:1")


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "plant.example"])
def test_listening_beyond_loopback_takes_authentication_or_a_flag(read, host):
    with pytest.raises(InvalidInputError, match="--allow-unauthenticated"):
        read("--host", host, ALLOW_UNAUTHENTICATED="false")
    assert read("--host", host, "--allow-unauthenticated").allow_unauthenticated
    assert read("--host", host, ALLOW_UNAUTHENTICATED="True").allow_unauthenticated
    assert read("--host", host, TOKEN=TOKEN).token == TOKEN


def test_tls_alone_is_not_authentication(read):
    with pytest.raises(InvalidInputError, match="--allow-unauthenticated"):
        read("--host", "0.0.0.0", "--tls-cert", __file__, "--tls-key", __file__)


def test_every_fault_is_listed(read):
    with pytest.raises(InvalidInputError) as raised:
        read("--grpc-port", 70_000, "--workers", 0, "--log-level", "loud", "--tls-key", __file__)
    places = [fault.place for fault in raised.value.faults]
    assert places == ["--grpc-port", "--workers", "--log-level", "--tls-key"]


def test_a_token_file_is_trimmed_and_never_shown(read, tmp_path):
    (tmp_path / "token").write_text(f"\ufeff{TOKEN}\r\n")
    settings = read("--token-file", tmp_path / "token")
    assert settings.token == TOKEN
    assert TOKEN not in repr(settings)


@pytest.mark.parametrize("content", ["", "\n", "tiny", "two long words"])
def test_a_weak_or_empty_token_is_refused(read, tmp_path, content):
    (tmp_path / "token").write_text(content)
    with pytest.raises(InvalidInputError, match="--token-file: must hold"):
        read("--token-file", tmp_path / "token")


def test_a_file_that_is_no_certificate_is_named(read):
    with pytest.raises(InvalidInputError, match="--tls-cert: and --tls-key must be a PEM"):
        tls_context(read("--tls-cert", __file__, "--tls-key", __file__))
