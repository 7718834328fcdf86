"""The problems that the provers of one line hold for."""

from batchline.plant.model import CouplingRule
from batchline.scheduling.bounds.one_stage import has_plain_stock
from batchline.scheduling.prepare.workload import Workload


def is_one_line(workload: Workload) -> bool:
    """Tanks are left out, which only loosens a bound, unless a run may be needed to empty one."""
    plant = workload.plant
    return (
        workload.makes_to_order
        and len(plant.lines) == 1
        and has_plain_stock(workload)
        and not any(coupling.rule is CouplingRule.DURING for coupling in plant.couplings)
    )
