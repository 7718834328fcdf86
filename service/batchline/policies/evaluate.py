"""Solves every policy side by side in the worker pool, within one time limit."""

import asyncio
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from math import ceil

from batchline.plant.faults import Fault, InvalidInputError
from batchline.policies.adoption import with_best_offer
from batchline.policies.candidates import Candidate, candidates_of
from batchline.policies.figures import difference, plan_figures, schedule_figures
from batchline.policies.ranking import comparisons, has_result, ranked
from batchline.policies.settings import Problem
from batchline.solver.budget import Budget
from batchline.v1 import common_pb2
from batchline.v1.plan_pb2 import PlanProblem, PlanRequest, PlanResponse
from batchline.v1.policy_pb2 import EvaluatePolicyRequest, EvaluatePolicyResponse, PolicyResult
from batchline.v1.schedule_pb2 import ScheduleRequest, ScheduleResponse
from batchline.wire.common import EVALUATE_SECONDS, finding_messages, time_limit_seconds
from batchline.wire.times import duration
from batchline.workers.pool import WorkerCrashedError, WorkerPool

OnProgress = Callable[[EvaluatePolicyResponse], None]

_SOLVING_SHARE = 0.97
"""The rest of the time is for offering each policy the others' results."""
_SHORTEST_SOLVE_SECONDS = 0.05


@dataclass
class _Study:
    """One distinct problem. Policies that come to the same problem share it."""

    problem: Problem
    result: PolicyResult = field(default_factory=PolicyResult)


async def evaluate_policies(
    request: EvaluatePolicyRequest, pool: WorkerPool, on_progress: OnProgress | None = None
) -> EvaluatePolicyResponse:
    """Raises InvalidInputError if the base is invalid. An invalid policy only has its faults."""
    budget = Budget(time_limit_seconds(request.options, EVALUATE_SECONDS))
    candidates = await asyncio.to_thread(candidates_of, request)
    evaluation = _Evaluation(request, candidates, pool, budget, on_progress)
    await evaluation.validate()
    if not request.options.validate_only:
        await evaluation.solve()
    return evaluation.response()


class _Evaluation:
    def __init__(
        self,
        request: EvaluatePolicyRequest,
        candidates: list[Candidate],
        pool: WorkerPool,
        budget: Budget,
        on_progress: OnProgress | None,
    ) -> None:
        self._request = request
        self._candidates = candidates
        self._pool = pool
        self._budget = budget
        self._on_progress = on_progress
        self._studies: list[_Study] = []
        self._study_of: dict[str, _Study] = {}
        for candidate in candidates:
            if candidate.problem is not None:
                same = (study for study in self._studies if study.problem == candidate.problem)
                if (study := next(same, None)) is None:
                    study = _Study(candidate.problem, PolicyResult(name=candidate.name))
                    self._studies.append(study)
                self._study_of[candidate.name] = study

    async def validate(self) -> None:
        options = deepcopy(self._request.options)
        options.validate_only = True
        for study in self._studies:
            try:
                response = await self._call(study.problem, options)
                study.result.warnings.extend(response.warnings)
            except InvalidInputError as error:
                if study is self._studies[0]:
                    raise InvalidInputError(map(self._placed_in_base, error.faults)) from None
                study.result.faults.extend(finding_messages(error.faults))

    async def solve(self) -> None:
        valid = [study for study in self._studies if not study.result.faults]
        waiting = list(valid)
        at_once = min(len(valid), self._pool.size)
        solving = self._budget.share(_SOLVING_SHARE)
        # Equal shares, since passing on what one leaves over would depend on who finishes first.
        work = self._request.options.work_limit / len(valid)

        async def work_through() -> None:
            while waiting:
                seconds = solving.remaining / ceil(len(waiting) / at_once)
                await self._solve_one(waiting.pop(0), seconds, work, 1 if at_once > 1 else None)

        async with asyncio.TaskGroup() as workers:
            for _ in range(at_once):
                workers.create_task(work_through())
        found = [study.result for study in valid]
        for study in valid:
            study.result = await self._with_offers(study, found)

    def response(self) -> EvaluatePolicyResponse:
        results = [self._result_of(candidate) for candidate in self._candidates]
        base = results[0]
        for result in filter(has_result, results if has_result(base) else ()):
            result.change.CopyFrom(difference(result.figures, base.figures))
        ranking = ranked(results)
        return EvaluatePolicyResponse(
            results=results,
            ranking=[result.name for result in ranking],
            comparisons=comparisons(ranking),
            solve_duration=duration(self._budget.elapsed / 3600),
        )

    async def _solve_one(
        self, study: _Study, seconds: float, work: float, threads: int | None
    ) -> None:
        options = deepcopy(self._request.options)
        options.time_limit.FromMicroseconds(round(max(seconds, _SHORTEST_SOLVE_SECONDS) * 1e6))
        if work:
            options.work_limit = work
        problem = deepcopy(study.problem)
        if isinstance(problem, PlanProblem) and not problem.hint:
            start = await self._with_offers(study, [other.result for other in self._studies])
            problem.hint.extend(start.plan.periods)

        def record(response: ScheduleResponse | PlanResponse) -> None:
            study.result = _policy_result(study.result.name, study.problem, response)
            if self._on_progress:
                self._on_progress(self.response())

        try:
            record(await self._call(problem, options, record, threads))
        except WorkerCrashedError:
            summary = study.result.summary
            summary.status = summary.status or common_pb2.SOLVE_STATUS_NO_SOLUTION
            summary.notes.append("its solver crashed; this is what it had found by then")
        except InvalidInputError as error:
            study.result.faults.extend(finding_messages(error.faults))

    async def _call(
        self,
        problem: Problem,
        options: common_pb2.SolveOptions,
        on_progress: Callable[[ScheduleResponse | PlanResponse], None] | None = None,
        threads: int | None = None,
    ) -> ScheduleResponse | PlanResponse:
        # Only the first call may be turned away: an evaluation that has begun sees itself through.
        wait = not (options.validate_only and problem is self._studies[0].problem)
        if isinstance(problem, PlanProblem):
            plan = PlanRequest(problem=problem, options=options)
            return await self._pool.plan(plan, on_progress, threads=threads, wait_for_room=wait)
        schedule = ScheduleRequest(problem=problem, options=options)
        return await self._pool.schedule(schedule, on_progress, threads=threads, wait_for_room=wait)

    async def _with_offers(self, study: _Study, results: list[PolicyResult]) -> PolicyResult:
        others = [result for result in results if result.name != study.result.name]
        seed = self._request.options.seed
        return await asyncio.to_thread(with_best_offer, study.problem, study.result, others, seed)

    def _result_of(self, candidate: Candidate) -> PolicyResult:
        if candidate.problem is None:
            return PolicyResult(name=candidate.name, faults=finding_messages(candidate.faults))
        result = deepcopy(self._study_of[candidate.name].result)
        result.name = candidate.name
        return result

    def _placed_in_base(self, fault: Fault) -> Fault:
        head, dot, rest = fault.place.partition(".")
        base_field = self._request.WhichOneof("base")
        return Fault(f"{base_field}{dot}{rest}", fault.message) if head == "problem" else fault


def _policy_result(
    name: str, problem: Problem, response: ScheduleResponse | PlanResponse
) -> PolicyResult:
    result = PolicyResult(name=name, summary=response.summary, warnings=response.warnings)
    objective = response.summary.objective
    if isinstance(response, ScheduleResponse):
        if response.HasField("schedule"):
            result.schedule.CopyFrom(response.schedule)
            result.figures.CopyFrom(schedule_figures(response.schedule, objective))
    elif response.HasField("plan") and isinstance(problem, PlanProblem):
        result.plan.CopyFrom(response.plan)
        result.figures.CopyFrom(plan_figures(problem, response.plan, objective))
    return result
