"""The formulations by name."""

from collections.abc import Callable, Mapping
from functools import partial

from batchline.plant.faults import Fault, InvalidInputError, suggestion
from batchline.plant.features import features_of, named
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.engine import Engine
from batchline.scheduling.proofs import Level
from batchline.scheduling.provers import BLOCKS, LINES, SEARCH
from batchline.scheduling.search import Search
from batchline.scheduling.thesis.attempts import AGGREGATE, CONTINUOUS, DISCRETE
from batchline.scheduling.thesis.methods import on_event_points, on_grids
from batchline.solver.budget import AUTO

Formulation = Callable[[Search], None]
"""Offers schedules and proofs until the search is finished."""


def _by_the_engine(search: Search) -> None:
    engine = Engine(search)
    if search.formulation == AUTO:
        search.formulation = engine.provers.name
    engine.run()


def _on_grids(search: Search) -> None:
    engine = Engine(search)
    engine.anneal_briefly()
    on_grids(engine.provers.attempts)
    engine.close()


def _on_event_points(method: str, search: Search) -> None:
    """It is a baseline, so annealing only steps in if it leaves orders unmet or split."""
    engine = Engine(search)
    on_event_points(method, engine.provers.attempts)
    if search.options.event_points is None and search.open_level not in (None, Level.COST):
        before = search.best
        engine.anneal(search.budget.share(0.8))
        if search.best is not before:
            search.note("it was found by the search, and the model found none as good")
    engine.close()


_FORMULATIONS: Mapping[str, Formulation] = {
    **dict.fromkeys((AUTO, BLOCKS, LINES, SEARCH), _by_the_engine),
    DISCRETE: _on_grids,
    CONTINUOUS: partial(_on_event_points, CONTINUOUS),
    AGGREGATE: partial(_on_event_points, AGGREGATE),
}


def formulation_named(name: str, problem: ScheduleProblem) -> Formulation:
    """Raises InvalidInputError if there is none, or if it cannot carry a rule of the problem."""
    if name not in _FORMULATIONS:
        message = f"{name!r} is not a formulation; {suggestion(name, list(_FORMULATIONS))}"
        raise InvalidInputError([Fault("options.formulation", message)])
    if _FORMULATIONS[name] is not _by_the_engine and (lacking := features_of(problem)):
        message = f"{name} cannot carry these: {named(lacking)}; leave the formulation at {AUTO}"
        raise InvalidInputError([Fault("options.formulation", message)])
    return _FORMULATIONS[name]
