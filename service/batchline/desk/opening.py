"""Opens a case, and checks a schedule that comes with it."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from batchline.casework.cases import OpenCase, all_warnings, case_title, contents_of, policy_faults
from batchline.desk.forms import Form, sealed
from batchline.desk.service import Service
from batchline.desk.uploads import unpacked
from batchline.desk.views import result_view
from batchline.examples import example_names, example_path
from batchline.plant.faults import Fault, InvalidInputError
from batchline.policies.settings import setting_fields
from batchline.tables.cases import Case, CaseKind, base_of, read_evaluation_case, read_schedule_case
from batchline.tables.given_schedule import read_verify_case
from batchline.tables.source import open_table
from batchline.v1.plan_pb2 import PlanRequest
from batchline.v1.policy_pb2 import EvaluatePolicyResponse
from batchline.v1.verify_pb2 import VerifyScheduleRequest


class Opener:
    def __init__(self, given: Path | None) -> None:
        self.given = given
        """The case that `batchline desk` was started with. It is read afresh each time."""
        self._reading = asyncio.Lock()
        """Reading holds the interpreter, and may take much memory."""

    async def open_case(self, service: Service, form: Form) -> dict[str, Any]:
        def read() -> tuple[Case[Any], str]:
            with self._source(form) as path:
                kind = CaseKind.PLAN if form.text("kind") == CaseKind.PLAN else None
                return read_evaluation_case(path, kind), case_title(str(path))

        async with self._reading:
            case, title = await asyncio.to_thread(read)
        opened, study = OpenCase(case, title), case.request
        study.options.validate_only = True
        with opened.placing_faults():
            checked = opened.readable(await service.solve(study))
        assert isinstance(checked, EvaluatePolicyResponse)
        study.options.validate_only = False
        base = base_of(study)
        return {
            "title": title,
            "contents": contents_of(study),
            "kind": "plan" if isinstance(base, PlanRequest) else "schedule",
            "hasBothKinds": bool(case.tables and len(case.tables.kinds) > 1),
            "zone": str(case.zone),
            "case": sealed(base),
            "study": sealed(study) if study.policies or study.sweeps else None,
            "policies": [policy.name for policy in study.policies],
            "settings": list(setting_fields(base.problem)),
            "warnings": [vars(each) for each in (*policy_faults(checked), *all_warnings(checked))],
        }

    async def verify_file(self, service: Service, form: Form) -> dict[str, Any]:
        def read() -> Case[VerifyScheduleRequest]:
            if len(files := form.parts.get("schedule", [])) != 1:
                raise InvalidInputError([Fault("", "Give one table, like schedule.csv.")])
            with self._source(form) as path, unpacked(files, is_case=False) as schedule:
                return read_verify_case(read_schedule_case(path), open_table(schedule, "schedule"))

        async with self._reading:
            case = await asyncio.to_thread(read)
        opened = OpenCase(case, form.text("title"))
        with opened.placing_faults():
            outcome = opened.outcome(await service.verify(case.request))
        return await asyncio.to_thread(result_view, outcome, case.request.problem)

    @contextmanager
    def _source(self, form: Form) -> Iterator[Path]:
        """A page can name an example, but never a path."""
        if files := form.parts.get("files"):
            with unpacked(files) as path:
                yield path
        elif (name := form.text("example")) in example_names():
            yield example_path(name)
        elif self.given and not name:
            yield self.given
        else:
            raise InvalidInputError([Fault(name, "is no example; pick one, or drop in a workbook")])
