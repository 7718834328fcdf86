"""From CASE and the flags to a request, and from its faults back to the flags."""

from argparse import Namespace
from typing import Any

from batchline.casework.cases import OpenCase, case_title
from batchline.plant.faults import Fault
from batchline.tables.cases import Case
from batchline.tables.settings import SETTINGS
from batchline.v1.common_pb2 import SolveOptions
from batchline.wire.times import duration

_ARGUMENT_OF_FIELD = {
    "options.time_limit": "time_limit",
    "options.work_limit": "work_limit",
    "options.formulation": "formulation",
    "options.target_gap": "target_gap",
    "options.grid_step": "grid_hours",
    "options.event_points": "event_points",
    "sweeps": "sweep",
    "problem.stability_weight": "stability_weight",
    "tracking.frozen_window": "frozen_hours",
}


class GivenCase(OpenCase):
    """A case together with the command line that named it."""

    def __init__(self, case: Case[Any], arguments: Namespace) -> None:
        title = case_title(arguments.case, getattr(arguments, "policy", None))
        super().__init__(case, title, getattr(arguments, "time_zone", None))
        self.arguments = arguments
        if "time_limit" in arguments:
            _apply_flags(self.request.options, arguments)

    def _placed(self, fault: Fault, policy: str | None = None) -> Fault:
        if fault.place == "plant_id":
            return Fault("PLANT", fault.message)
        if self._is_of_sweep(fault, policy):
            return Fault("--sweep", fault.message)
        name = _ARGUMENT_OF_FIELD.get(fault.place.partition("[")[0], "")
        if getattr(self.arguments, name, None) not in (None, []):
            return Fault(f"--{name.replace('_', '-')}", fault.message)
        return super()._placed(fault, policy)

    def _is_of_sweep(self, fault: Fault, policy: str | None) -> bool:
        """Whether the fault is in a value that `--sweep` gave, rather than in the case's own."""
        name = (policy or "").partition("=")[0]
        if name not in dict(getattr(self.arguments, "sweep", [])) or name == policy:
            return False
        field = SETTINGS[name].field or "working_time"
        return fault.place.startswith("changes[") or fault.place.endswith(f".{field}")


def _apply_flags(options: SolveOptions, arguments: Namespace) -> None:
    """A flag overrides the same option in a JSON request."""
    if arguments.time_limit is not None:
        options.time_limit.CopyFrom(duration(arguments.time_limit / 3600))
    if arguments.grid_hours is not None:
        options.grid_step.CopyFrom(duration(arguments.grid_hours))
    for name in ("work_limit", "formulation", "target_gap", "seed", "event_points"):
        if (value := getattr(arguments, name)) is not None:
            setattr(options, name, value)
