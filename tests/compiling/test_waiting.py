"""What commands, pools and the service do while the search is compiled."""

import json
import os
import signal
import time
import urllib.error

import psutil
import pytest

from tests.support.cases import schedule_request
from tests.support.installs import ColdInstall
from tests.support.processes import is_gone
from tests.support.service import Service, wait_until

SEARCHED = "network-base"
PAST_THE_KILL_SECONDS = 2.5
"""Longer than a limit of 1 s and the time that a worker may overrun it."""


@pytest.fixture
def cold(tmp_path):
    return ColdInstall(tmp_path)


def slowly(cold, process):
    """What a process prints, when the compiler that it starts is held up."""
    wait_until(lambda: cold.compilers or process.poll() is not None)
    time.sleep(PAST_THE_KILL_SECONDS)
    cold.release()
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert (err.count("Compiling the search"), len(cold.compilers)) == (1, 1)
    return out


def seconds(duration):
    return float(duration.removesuffix("s"))


@pytest.mark.parametrize("week", [1, 2, 3, 4])
def test_a_food_week_loads_no_compiled_code(cold, week):
    code = f"""
import sys
from batchline.jobs.schedule import run_schedule
from tests.support.cases import schedule_request
request = schedule_request("food-week{week}")
request.options.work_limit = 30  # So that a busy machine takes the same path.
assert run_schedule(request).HasField("schedule")
print(*{{"numba", "llvmlite"}} & set(sys.modules))
"""
    assert cold.python("-c", code).communicate() == ("\n", "")


def test_the_command_compiles_only_for_a_case_that_needs_it_and_off_the_clock(cold):
    assert cold.run("schedule", "food-week1", "--work-limit", 30)[::2] == (0, "")
    cold.hold()
    slowly(cold, cold.start("schedule", SEARCHED, "--time-limit", 1, "--out", "out"))
    summary = json.loads((cold.root / "out" / "response.json").read_text())["summary"]
    assert "objective" in summary
    assert seconds(summary["solveDuration"]) < PAST_THE_KILL_SECONDS
    assert cold.run("schedule", SEARCHED, "--time-limit", 1)[::2] == (0, "")


def test_a_budget_made_before_the_load_is_not_charged(cold):
    code = f"""
from batchline.jobs.schedule import run_schedule
from batchline.solver.budget import Budget
from tests.support.cases import schedule_request
budget = Budget(1)
assert run_schedule(schedule_request({SEARCHED!r}), budget).HasField("schedule")
print(budget.elapsed)
"""
    cold.hold()
    assert float(slowly(cold, cold.python("-c", code))) < PAST_THE_KILL_SECONDS


@pytest.mark.parametrize("is_read_only", [False, True])
def test_an_evaluation_compiles_once_and_off_the_clock(cold, is_read_only):
    if is_read_only:
        cold.make_read_only()
    cold.hold()
    flags = ("--sweep", "horizon_h=10,11", "--time-limit", 1, "--out", "out")
    slowly(cold, cold.start("evaluate", SEARCHED, *flags))
    response = json.loads((cold.root / "out" / "response.json").read_text())
    assert len(response["ranking"]) > 1
    assert seconds(response["solveDuration"]) < PAST_THE_KILL_SECONDS


def test_ctrl_c_while_compiling_leaves_nothing_broken(cold):
    cold.hold()
    process = cold.start("schedule", SEARCHED)
    (compiler,) = wait_until(lambda: cold.compilers)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    wait_until(lambda: is_gone(compiler))
    cold.release()
    assert cold.run("compile")[0] == 0


def test_what_compile_leaves_beside_the_package_serves_a_user_with_no_home(cold):
    cold.env["BATCHLINE_CACHE_DIR"] = ""
    code, out, err = cold.run("compile")
    assert (code, str(cold.package) in out, "only once" in err) == (0, True, True)
    cold.package.parent.rename(cold.root / "moved")
    cold.env["PYTHONPATH"] = str(cold.root / "moved")
    assert cold.run("schedule", SEARCHED, "--time-limit", 1)[::2] == (0, "")


def test_with_nothing_writable_a_solve_works_and_compile_fails(cold):
    cold.make_read_only()
    for command, expected in ((["compile"], 1), (["schedule", SEARCHED, "--time-limit", 1], 0)):
        code, _, err = cold.run(*command)
        assert (code, "set BATCHLINE_CACHE_DIR" in err) == (expected, True)
    assert len(cold.compilers) == 1


def test_the_service_is_alive_but_not_ready_until_its_workers_have_the_search(cold):
    cold.make_read_only()
    cold.hold()
    service = Service(env=cold.env).launch()
    try:
        (event,) = wait_until(lambda: service.logged("compiling"))
        service.http_url = event["http"]
        assert service.get("/healthz") == "ok\n"
        with pytest.raises(urllib.error.HTTPError, match="503"):
            service.get("/readyz")
        cold.release()
        service.address = wait_until(lambda: service.logged("listening"))[0]["grpc"]
        assert service.get("/readyz") == "ready\n"
        request = schedule_request(SEARCHED)
        request.options.time_limit.FromSeconds(1)
        calls = [service.stub.Schedule.future(request) for _ in range(2)]
        assert all(call.result().HasField("schedule") for call in calls)
        assert len(cold.compilers) == 1
    finally:
        assert service.stop() == 0


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_nothing_outlives_a_service_that_ends_while_compiling(cold, ending):
    cold.hold()
    service = Service(env=cold.env).launch()
    try:
        wait_until(lambda: cold.compilers)
        started = psutil.Process(service.process.pid).children(recursive=True)
    finally:
        code = getattr(service, ending)()
    assert code == (0 if ending == "stop" else -signal.SIGKILL)
    assert "Traceback" not in service.log_text
    wait_until(lambda: all(is_gone(process.pid) for process in started))


def test_a_service_that_cannot_compile_says_why(cold):
    (cold.root / "code").unlink()
    service = Service(env=cold.env).launch()
    assert service.process.wait(60) == 1
    assert "FileNotFoundError" in service.logged("start failed")[0]["output"]


def test_the_demo_passes_on_that_its_service_is_compiling(cold):
    code, _, err = cold.run("demo")
    assert (code, err.count("only once")) == (0, 1)
    assert list((cold.root / "cache").glob("*.bin"))
