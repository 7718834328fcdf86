"""Which schedules a prover should look at next."""

from math import inf

from batchline.scheduling.prepare.allowance import Allowance, forced_extra_runs, sure_shortfall
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.proofs import Level
from batchline.scheduling.search import Search
from batchline.solver.status import UNMET_TOLERANCE


def open_allowances(workload: Workload, search: Search) -> list[Allowance]:
    """Those whose bounds would count, or before there is a schedule, the likeliest."""
    best, rivals = search.best, search.rivals
    if best is None or (search.is_opening and not search.unmet_is_least):
        return [
            Allowance(
                workload, forced_extra_runs(workload) if search.ranks_extra_runs else inf, True
            )
        ]
    in_full = best.shortfall <= sure_shortfall(workload) + UNMET_TOLERANCE
    own = Allowance(workload, rivals.extra_runs, in_full)
    if search.open_level is Level.EXTRA_RUNS:
        return [Allowance(workload, rivals.extra_runs - 1, in_full), own]
    return [own]
