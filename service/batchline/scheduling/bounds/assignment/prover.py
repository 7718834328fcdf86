"""Puts the assignment models to work on the first aim that is not yet settled."""

from math import inf

from batchline.scheduling.bounds.assignment.arithmetic import least_makespan_h, most_value
from batchline.scheduling.bounds.assignment.goal import Aim, Goal
from batchline.scheduling.bounds.assignment.hall import Hall
from batchline.scheduling.bounds.assignment.prove import AimProver
from batchline.scheduling.bounds.scopes import open_allowances
from batchline.scheduling.prepare.allowance import Allowance
from batchline.scheduling.prepare.workload import Workload
from batchline.scheduling.proofs import Level, Limits
from batchline.scheduling.retiming.retimer import Retimer
from batchline.solver.budget import Budget


class AssignmentProver:
    def __init__(self, workload: Workload, retimer: Retimer) -> None:
        self._workload, self._retimer, self._search = workload, retimer, retimer.search
        self._halls: dict[tuple[float, bool], Hall] = {}
        self._provers: dict[tuple[Hall, Goal], AimProver] = {}

    def advance(self, budget: Budget) -> bool:
        while not (budget.spent or self._search.finished):
            prover = next((each for each in self._open() if each.has_work), None)
            if prover is None:
                return False
            prover.step(budget)
        return True

    def bound_by_arithmetic(self) -> None:
        self._hall(Allowance(self._workload, inf, True))

    def _open(self) -> list[AimProver]:
        search, level, rivals = self._search, self._search.open_level, self._search.rivals
        allowances = open_allowances(self._workload, search)
        if search.best is None:
            allowances = [Allowance(self._workload, inf, False)]
        problem, found = self._workload.problem, []
        for allowance in allowances:
            # A last spare run would let the cleans that are asked for follow the orders.
            if (
                problem.min_cleans
                and allowance.has_spares
                and self._workload.makes_to_order
                and level is not Level.COST
            ):
                continue
            hall = self._hall(allowance)
            lateness_h = round(rivals.lateness_h + 4e-8, 7) if hall.dues else inf
            goals = (
                [Goal(Aim.OBJECTIVE, round(rivals.shortfall + 4e-8, 7), lateness_h)]
                if search.best
                else []
            )
            if level is Level.SHORTFALL:
                goals.insert(0, Goal(Aim.SHORTFALL))
            elif level is Level.LATENESS:
                goals.insert(0, Goal(Aim.LATENESS, goals[0].shortfall))
            found += [self._prover(hall, goal) for goal in goals]
        # A first bound on the objective is quick, and settling the other aims may never end.
        return sorted(found, key=lambda prover: prover.has_begun)

    def _hall(self, allowance: Allowance) -> Hall:
        key = (
            (allowance.extra_runs, allowance.in_full)
            if self._workload.makes_to_order
            else (inf, False)
        )
        if key not in self._halls:
            hall = self._halls[key] = Hall(allowance)
            if hall.makes_to_order:
                self._search.prove(Level.COST, least_makespan_h(hall), Limits(hall.sure_shortfall))
            else:
                self._search.prove(Level.COST, -most_value(hall))
        return self._halls[key]

    def _prover(self, hall: Hall, goal: Goal) -> AimProver:
        if (hall, goal) not in self._provers:
            self._provers[hall, goal] = AimProver(hall, self._retimer, goal)
        self._provers[hall, goal].publish()
        return self._provers[hall, goal]
