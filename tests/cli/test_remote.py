"""The commands that call a service."""

import json
import re
import socket
from pathlib import Path

import pytest
import trustme

from tests.support.service import Service

TOKEN = "a-token-for-the-cli"


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secrets"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name, identity in (("server", "127.0.0.1"), ("client", "planner.example.org")):
        issued = authority.issue_cert(identity)
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "token").write_text(TOKEN + "\n")
    return folder


@pytest.fixture(scope="module")
def service(secrets):
    with Service(
        *("--tls-cert", secrets / "server.pem", "--tls-key", secrets / "server.key"),
        *("--tls-client-ca", secrets / "ca.pem", "--token-file", secrets / "token"),
    ) as started:
        yield started


@pytest.fixture
def remote(batchline, service, secrets, monkeypatch):
    """Runs a command against the service, with every credential in the environment."""
    monkeypatch.setenv("BATCHLINE_TOKEN_FILE", str(secrets / "token"))
    monkeypatch.setenv("BATCHLINE_SERVER_CA", str(secrets / "ca.pem"))
    monkeypatch.setenv("BATCHLINE_CLIENT_CERT", str(secrets / "client.pem"))
    monkeypatch.setenv("BATCHLINE_CLIENT_KEY", str(secrets / "client.key"))
    return lambda *argv: batchline(*argv, "--server", service.address)


def test_each_kind_of_solve_runs_on_the_server(batchline, remote):
    batchline("init", "plant", "--kind", "plan")

    assert "36.75 h" in remote("schedule", "food-small").out
    assert "34.75 h" in remote("evaluate", "food-small", "--sweep", "min_cleans=0").out
    assert "Profit" in remote("plan", "plant", "--target-gap", "0.05").out
    assert "is valid" in remote("check", "food-small").out


def test_a_fault_that_the_server_finds_is_placed(remote):
    ending = remote("schedule", "food-small", "--formulation", "blokcs")

    assert ending.code == 2
    assert re.fullmatch(r"error: --formulation: 'blokcs' .*did you mean 'blocks'\?\n", ending.err)


def test_a_plant_is_tracked_shown_listed_and_untracked(remote):
    tracked = remote("track", "north", "food-small", "--frozen-hours", "2", "--progress-reported")
    assert (tracked.code, tracked.err) == (0, "")
    assert tracked.out.startswith("north, revision 1: OPTIMAL")

    assert remote("show", "north", "--out", "out").code == 0
    assert json.loads(Path("out/response.json").read_text())["revision"] == 1
    assert "P39" in Path("out/schedule.csv").read_text(encoding="utf-8")
    assert re.search(r"north +1 +OPTIMAL", remote("plants").out)

    assert remote("untrack", "north").code == 0
    assert remote("plants").out == "No plant is tracked.\n"
    gone = remote("show", "north")
    assert gone.code == 2
    assert "north" in gone.err


def test_a_bad_plant_id_is_refused(remote):
    ending = remote("track", "north.*", "food-small")

    assert ending.code == 2
    assert ending.err.startswith("error: PLANT: ")


@pytest.mark.parametrize(
    ("unset", "flags", "code", "complaint"),
    [
        (["TOKEN_FILE"], [], 1, "needs a token"),
        ([], ["--token", "not-the-token"], 1, "refused the token"),
        ([], ["--token", "two\nlines"], 2, "one line"),
        ([], ["--token-file", "nowhere"], 2, "--token-file: cannot read"),
        (["CLIENT_CERT", "CLIENT_KEY"], [], 1, "certificates"),
        (["CLIENT_CERT", "CLIENT_KEY", "SERVER_CA"], [], 1, "if it uses TLS"),
        (["CLIENT_KEY"], [], 2, "give both"),
        ([], ["--server-ca", __file__], 2, "holds no PEM certificate"),
        ([], ["--client-key", __file__], 2, "must be a PEM certificate and its key"),
    ],
)
def test_wrong_credentials_get_one_line(remote, monkeypatch, unset, flags, code, complaint):
    for name in unset:
        monkeypatch.delenv(f"BATCHLINE_{name}")

    ending = remote("plants", *flags)

    assert ending.code == code
    (line,) = ending.err.splitlines()
    assert complaint in line
    assert "not-the-token" not in line


def test_an_unreachable_server_gets_one_line(batchline):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        ending = batchline("schedule", "food-small", "--server", address)

    assert (ending.code, ending.out) == (1, "")
    assert re.fullmatch(rf"error: {address} is unavailable: .*\n", ending.err)
