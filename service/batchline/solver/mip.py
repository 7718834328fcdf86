"""A linear or mixed-integer program, solved by the back ends inside OR-Tools' MathOpt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from math import inf

from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2
from ortools.math_opt import parameters_pb2 as parameters
from ortools.math_opt import result_pb2 as results
from ortools.math_opt import solution_pb2 as solutions
from ortools.math_opt.core.python import solver as math_opt
from pybind11_abseil.status import StatusCode, StatusNotOk

from batchline.solver.clock import charge, counts_work, now, real_seconds_left
from batchline.solver.linear import Expression, Linear, Row, Variable, total

_NEGLIGIBLE_WEIGHT = 1e-9
_WORK_A_NODE, _WORK_A_COEFFICIENT, _NODES_A_ROOT = 2e-4, 5e-7, 30


class Backend(Enum):
    HIGHS = parameters.SOLVER_TYPE_HIGHS
    SCIP = parameters.SOLVER_TYPE_GSCIP
    GLOP = parameters.SOLVER_TYPE_GLOP


@dataclass(frozen=True)
class Outcome:
    optimal: bool
    infeasible: bool
    objective: float
    bound: float
    """Infinite where the solver proved nothing."""
    values: Sequence[float] | None

    def value(self, linear: Linear) -> float:
        if not isinstance(linear, Expression):
            return linear
        if self.values is None:
            raise ValueError("the solve found no solution")
        values = self.values
        return linear.constant + sum(values[i] * weight for i, weight in linear.terms.items())

    def chosen(self, binary: Linear) -> bool:
        return self.value(binary) > 0.5


class Model:
    def __init__(self) -> None:
        self._proto = model_pb2.ModelProto()

    def variable(self, lower: float = 0.0, upper: float = inf, integer: bool = False) -> Variable:
        variables = self._proto.variables
        index = len(variables.ids)
        variables.ids.append(index)
        variables.lower_bounds.append(lower)
        variables.upper_bounds.append(upper)
        variables.integers.append(integer)
        return Variable(index)

    def binary(self) -> Variable:
        return self.variable(0.0, 1.0, integer=True)

    def set_bounds(self, variable: Variable, lower: float, upper: float) -> None:
        self._proto.variables.lower_bounds[variable.index] = lower
        self._proto.variables.upper_bounds[variable.index] = upper

    def add(self, row: Row) -> None:
        rows, matrix = self._proto.linear_constraints, self._proto.linear_constraint_matrix
        index = len(rows.ids)
        rows.ids.append(index)
        rows.lower_bounds.append(row.lower)
        rows.upper_bounds.append(row.upper)
        columns = _columns(row.terms)
        matrix.row_ids.extend([index] * len(columns))
        matrix.column_ids.extend(columns)
        matrix.coefficients.extend([row.terms[column] for column in columns])

    def minimise(self, objective: Linear) -> None:
        self._set_objective(total([objective]), maximise=False)

    def maximise(self, objective: Linear) -> None:
        self._set_objective(total([objective]), maximise=True)

    def relaxation(self) -> model_pb2.ModelProto:
        """A copy with no integer variables, for a caller that keeps a solver of its own."""
        proto = model_pb2.ModelProto()
        proto.CopyFrom(self._proto)
        proto.variables.integers[:] = [False] * len(proto.variables.ids)
        return proto

    def solve(
        self,
        seconds: float,
        *,
        backend: Backend = Backend.HIGHS,
        gap: float = 0.0,
        absolute_gap: float = 1e-6,
        hint: Mapping[Variable, float] | None = None,
        relaxed: bool = False,
        seed: int = 0,
        tuning: parameters.SolveParametersProto | None = None,
    ) -> Outcome:
        """Solve within `seconds`; `relaxed` drops integrality. The GIL is released meanwhile."""
        proto = self.relaxation() if relaxed else self._proto
        settings = parameters.SolveParametersProto(random_seed=seed % 2**31)
        _limit(settings, proto, seconds)
        if any(proto.variables.integers):
            settings.relative_gap_tolerance = gap
            settings.absolute_gap_tolerance = absolute_gap
        if tuning is not None:
            settings.MergeFrom(tuning)
        start = model_parameters_pb2.ModelSolveParametersProto()
        if hint:
            self._add_hint(start, hint)
        deadline = now() + seconds
        if outcome := _attempt(proto, backend, settings, start):
            return outcome
        # Numerical trouble in one back end is seldom trouble in another.
        other = Backend.SCIP if any(proto.variables.integers) else Backend.GLOP
        _limit(settings, proto, deadline - now())
        start.Clear()
        outcome = _attempt(
            proto, other if backend is Backend.HIGHS else Backend.HIGHS, settings, start
        )
        unproven = inf if proto.objective.maximize else -inf
        return outcome or Outcome(False, False, -unproven, unproven, None)

    def _add_hint(
        self, start: model_parameters_pb2.ModelSolveParametersProto, hint: Mapping[Variable, float]
    ) -> None:
        """HiGHS fails on a value that is a hair outside its bounds, so values are clipped."""
        variables, values = self._proto.variables, start.solution_hints.add().variable_values
        for index, value in sorted((variable.index, value) for variable, value in hint.items()):
            lower, upper = variables.lower_bounds[index], variables.upper_bounds[index]
            values.ids.append(index)
            values.values.append(min(max(value, lower), upper))

    def _set_objective(self, expression: Expression, maximise: bool) -> None:
        objective = self._proto.objective
        objective.Clear()
        objective.maximize = maximise
        objective.offset = expression.constant
        columns = _columns(expression.terms)
        objective.linear_coefficients.ids.extend(columns)
        objective.linear_coefficients.values.extend([expression.terms[c] for c in columns])


def _work_a_node(proto: model_pb2.ModelProto) -> float:
    return _WORK_A_NODE + _WORK_A_COEFFICIENT * len(proto.linear_constraint_matrix.coefficients)


def _limit(
    settings: parameters.SolveParametersProto, proto: model_pb2.ModelProto, seconds: float
) -> None:
    """Under a work limit nodes are counted, since time would not repeat."""
    real_seconds = min(real_seconds_left(), 1e8) if counts_work() else seconds
    settings.time_limit.FromNanoseconds(int(max(real_seconds, 1e-3) * 1e9))
    if counts_work() and any(proto.variables.integers):
        settings.node_limit = max(1, int(seconds / _work_a_node(proto)) - _NODES_A_ROOT)


def _columns(terms: Mapping[int, float]) -> list[int]:
    return sorted(index for index, weight in terms.items() if abs(weight) > _NEGLIGIBLE_WEIGHT)


def _attempt(
    proto: model_pb2.ModelProto,
    backend: Backend,
    settings: parameters.SolveParametersProto,
    start: model_parameters_pb2.ModelSolveParametersProto,
) -> Outcome | None:
    """None if the back end gives up. A malformed model is a bug, and raises."""
    initializer, callbacks = (
        parameters.SolverInitializerProto(),
        callback_pb2.CallbackRegistrationProto(),
    )
    if backend is Backend.HIGHS:
        # It would start threads for half of the host's cores, whatever a container allows.
        settings.highs.int_options["threads"] = 1
    try:
        result = math_opt.solve(
            proto, backend.value, initializer, settings, start, None, callbacks, None, None
        )
    except StatusNotOk as error:
        if error.code == StatusCode.INVALID_ARGUMENT.value:
            raise
        return None
    charge(_work_a_node(proto) * (_NODES_A_ROOT + result.solve_stats.node_count))
    return _outcome(result)


def _outcome(result: results.SolveResultProto) -> Outcome:
    termination = result.termination
    values = None
    objective = termination.objective_bounds.primal_bound
    if result.solutions:
        best = result.solutions[0]
        if best.primal_solution.feasibility_status == solutions.SOLUTION_STATUS_FEASIBLE:
            values = list(best.primal_solution.variable_values.values)
            objective = best.primal_solution.objective_value
    return Outcome(
        optimal=termination.reason == results.TERMINATION_REASON_OPTIMAL,
        infeasible=termination.reason == results.TERMINATION_REASON_INFEASIBLE,
        objective=objective,
        bound=termination.objective_bounds.dual_bound,
        values=values,
    )
