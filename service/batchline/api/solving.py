"""The Python API's calls. Each raises InvalidInputError for bad input, or else SolveError."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from batchline.api.case import CaseLike, load, origin_of
from batchline.api.frames import frame_sheet
from batchline.api.results import Evaluation, PlanResult, ScheduleResult, Verification
from batchline.api.runner import run
from batchline.casework.cases import OpenCase, policy_title
from batchline.casework.outcome import Outcome
from batchline.casework.server import Server
from batchline.plant.faults import Fault, InvalidInputError
from batchline.tables import cases
from batchline.tables.given_schedule import read_verify_case
from batchline.tables.source import Sheet, open_table
from batchline.v1.common_pb2 import SolveOptions
from batchline.wire.times import duration

TableSource = pd.DataFrame | str | os.PathLike[str]

_LARGEST = 2**32 - 1


def schedule(
    case: CaseLike,
    *,
    policy: str | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    target_gap: float | None = None,
    formulation: str | None = None,
    seed: int | None = None,
    server: str | Server | None = None,
) -> ScheduleResult:
    """Decide what runs where and when.

    `case` is a Case, or anything that `load` takes, and `policy` names one of its policies. The
    search ends with a proof, at `target_gap` (0.01 is 1%), or after `time_limit` seconds (30). With
    `work_limit` in place of that, a `seed` repeats exactly. `server` is a service to solve on, as
    HOST:PORT or with its credentials.
    """
    loaded = load(case)
    read = cases.read_schedule_case(origin_of(loaded), policy)
    options = _Options(time_limit, work_limit, target_gap, formulation, seed)
    return ScheduleResult(_solved(read, policy_title(loaded.name, policy), options, server))


def plan(
    case: CaseLike,
    *,
    policy: str | None = None,
    time_limit: float | None = None,
    target_gap: float | None = None,
    formulation: str | None = None,
    seed: int | None = None,
    server: str | Server | None = None,
) -> PlanResult:
    """Decide what to make, buy, store and sell in each period.

    The arguments are those of `schedule`. The time limit is 60 s unless given.
    """
    loaded = load(case)
    read = cases.read_plan_case(origin_of(loaded), policy)
    options = _Options(time_limit, None, target_gap, formulation, seed)
    return PlanResult(_solved(read, policy_title(loaded.name, policy), options, server))


def evaluate(
    case: CaseLike,
    *,
    sweep: Mapping[str, Iterable[float]] | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    target_gap: float | None = None,
    formulation: str | None = None,
    seed: int | None = None,
    server: str | Server | None = None,
) -> Evaluation:
    """Compare the case with its policies.

    `sweep` adds a policy for each value of a setting, as in `{"clean_every_h": [36, 48]}`. The
    other arguments are those of `schedule`. The time limit, 60 s unless given, is for them all.
    """
    loaded = load(case)
    read = cases.read_evaluation_case(origin_of(loaded))
    for setting, values in (sweep or {}).items():
        listed = list(values) if isinstance(values, Iterable) else [values]
        if wrong := [value for value in listed if not isinstance(value, Real)]:
            message = f"{wrong[0]!r} is not a number; give other values a policy each"
            raise InvalidInputError([Fault("sweep", message)])
        read.request.sweeps.add(setting=setting, values=map(float, listed))
    options = _Options(time_limit, work_limit, target_gap, formulation, seed)
    return Evaluation(_solved(read, loaded.name, options, server))


def verify(
    case: CaseLike,
    schedule: TableSource | ScheduleResult,
    *,
    flows: TableSource | None = None,
    compare: bool = False,
    policy: str | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    server: str | Server | None = None,
) -> Verification:
    """Check a schedule exactly as it stands. One that breaks rules is a result, and no error.

    `schedule` is a table like schedule.csv, as a DataFrame or a file, or an earlier result. With
    `flows`, each run must draw on the batches named there. `compare` also solves the case, within
    `time_limit`, to say how much better that is. The other arguments are those of `schedule`.
    """
    loaded = load(case)
    given = schedule.table("schedule") if isinstance(schedule, ScheduleResult) else schedule
    read = read_verify_case(
        cases.read_schedule_case(origin_of(loaded), policy),
        _sheet("schedule", given),
        None if flows is None else _sheet("flows", flows),
    )
    read.request.compare = compare
    options = _Options(time_limit, None, None, None, seed)
    return Verification(_solved(read, policy_title(loaded.name, policy), options, server))


def _sheet(name: str, table: TableSource) -> Sheet:
    if isinstance(table, str | os.PathLike):
        return open_table(Path(table), name)
    return frame_sheet(name, table)


@dataclass(frozen=True)
class _Options:
    time_limit: float | None
    work_limit: float | None
    target_gap: float | None
    formulation: str | None
    seed: int | None

    def apply(self, options: SolveOptions) -> None:
        """Each that is given overrides the same option in a JSON request."""
        for name, value in vars(self).items():
            if value is None:
                continue
            _check_option(name, value)
            if name == "time_limit":
                options.time_limit.CopyFrom(duration(value / 3600))
            else:
                setattr(options, name, value)


def _check_option(name: str, value: Any) -> None:
    """Only what a request's field can hold; the request's validation judges the rest."""
    if name == "formulation":
        is_sound, wanted = isinstance(value, str), "a name, such as 'auto'"
    else:
        kind, noun = (Integral, "a whole number") if name == "seed" else (Real, "a number")
        is_sound = isinstance(value, kind) and 0 <= float(value) <= _LARGEST
        wanted = f"{noun} from 0 to {_LARGEST}"
    if not is_sound:
        raise InvalidInputError([Fault(name, f"is {value!r}; give {wanted}")])


class _CalledCase(OpenCase):
    def _placed(self, fault: Fault, policy: str | None = None) -> Fault:
        if fault.place.startswith("sweeps"):
            return Fault("sweep", fault.message)
        if fault.place.startswith("options."):
            return Fault(fault.place.removeprefix("options."), fault.message)
        return super()._placed(fault, policy)


def _solved(
    case: cases.Case[Any], title: str, options: _Options, server: str | Server | None
) -> Outcome:
    opened = _CalledCase(case, title)
    options.apply(opened.request.options)
    with opened.placing_faults():
        response = run(opened.request, Server(server) if isinstance(server, str) else server)
    return opened.outcome(response)
