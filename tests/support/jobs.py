"""Stand-ins for a solver that misbehave on purpose, to be run by a real worker pool."""

import json
import os
import subprocess
import sys
import threading
import time

from batchline.plant.faults import Fault, InvalidInputError
from batchline.solver.loading import loading
from batchline.v1.common_pb2 import SOLVE_STATUS_FEASIBLE, Summary
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.workers.job import Job, Purpose


def job(function, purpose=Purpose.SCHEDULE):
    return Job(f"{__name__}:{function.__name__}", ScheduleResponse, 120.0, purpose)


def request(seconds=None):
    message = ScheduleRequest()
    if seconds is not None:
        message.options.time_limit.FromMilliseconds(round(seconds * 1000))
    return message


def facts(response):
    return json.loads(response.summary.notes[0])


def _response(budget, **more):
    known = {"pid": os.getpid(), "seconds": budget.seconds, "threads": budget.threads, **more}
    summary = Summary(status=SOLVE_STATUS_FEASIBLE, objective=7, notes=[json.dumps(known)])
    return ScheduleResponse(summary=summary)


def answer(request, budget, on_progress):
    return _response(budget)


def hang_silently(request, budget, on_progress):
    time.sleep(600)


def hang_with_a_child(request, budget, on_progress):
    if request.options.validate_only:
        return ScheduleResponse()
    child = subprocess.Popen(["sleep", "600"])
    on_progress(_response(budget, child=child.pid))
    return time.sleep(600)


def refuse(request, budget, on_progress):
    raise InvalidInputError([Fault("problem.orders[0].quantity", "is negative")])


def fail(request, budget, on_progress):
    raise ZeroDivisionError("inside the model")


def die(request, budget, on_progress):
    os.write(2, b"last words\n")
    os._exit(1)


def print_much(request, budget, on_progress):
    for stream in (sys.stdout, sys.stderr):
        os.write(stream.fileno(), b"solver banner\n" * 100_000)
    return _response(budget)


def use_much_memory(request, budget, on_progress):
    return _response(budget, size=len(b"x" * (200 * 2**20)))


def leave_a_thread(request, budget, on_progress):
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
    return _response(budget)


def load_much(request, budget, on_progress):
    with loading():
        size = len(b"x" * (200 * 2**20))
    return _response(budget, size=size)


def load_slowly_then_hang(request, budget, on_progress):
    with loading():
        time.sleep(2.5)
    on_progress(_response(budget))
    time.sleep(600)


def load_for_ever(request, budget, on_progress):
    with loading():
        time.sleep(600)


def devour(request, budget, on_progress):
    heap = b"x" * 400 * 2**20
    time.sleep(600)
    return _response(budget, size=len(heap))


def devour_after_a_result(request, budget, on_progress):
    on_progress(_response(budget))
    time.sleep(0.2)
    return devour(request, budget, on_progress)
