"""A problem as the methods see it: what may run, where, and what is left to make."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import inf

from batchline.plant.activity import Activity, Kind, in_time_order
from batchline.plant.features import features_of
from batchline.plant.model import PLANT, Breaks, Setup
from batchline.plant.opening import LastRun
from batchline.plant.schedule_problem import ScheduleProblem
from batchline.scheduling.prepare.changeovers import ChangeoverMatrix, setup_name
from batchline.scheduling.prepare.groups import ANY_GROUP, common_mask, group_masks
from batchline.scheduling.prepare.needs import needs_of
from batchline.scheduling.prepare.resources import Resource, resources_of
from batchline.scheduling.prepare.stops import Spans, certain_stops
from batchline.scheduling.prepare.ways import EPSILON, Way, all_ways
from batchline.verifier.remainders import fixed_ledger_of, remembered
from batchline.verifier.small_runs import small_runs_of


class Workload:
    """The problem opens at hour zero."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self.problem = problem
        self.plant = plant = problem.plant
        self.makes_to_order = problem.objective.makes_to_order
        self.features = features_of(problem)
        self.clean_h = plant.cleaning.duration_h if plant.cleaning else inf
        self.masks = group_masks(plant)
        self.way = {(way.task.name, way.unit): way for way in all_ways(problem, self.masks)}
        """Every task on each of its units, whether or not it can have a new run."""
        self.fixed_ledger = fixed_ledger_of(problem)
        self.fixed_runs = in_time_order(problem.fixed, Kind.RUN)
        self.needs = needs_of(problem)
        fixed = Counter(run.task for run in self.fixed_runs)
        self.runs_left: Mapping[str, float] = {
            task.name: max(0, (plant.most_runs(task) or inf) - fixed[task.name])
            for task in plant.tasks
        }
        self._windows: dict[str, Spans] = {}
        self._longest_h: dict[tuple[str, Breaks], float] = {}
        self.ways = [way for way in self.way.values() if self._can_run(way)]
        """Those that can have a new run."""

    @cached_property
    def makers(self) -> Mapping[str, Sequence[Way]]:
        makers = defaultdict(list)
        for way in self.ways:
            for name in dict.fromkeys(f.material for f in way.task.outputs if f.fraction):
                makers[name].append(way)
        return dict(makers)

    @cached_property
    def ways_of(self) -> Mapping[str, Sequence[Way]]:
        """Of each task that can have a new run."""
        ways = defaultdict(list)
        for way in self.ways:
            ways[way.task.name].append(way)
        return dict(ways)

    @cached_property
    def changeovers(self) -> Mapping[str, ChangeoverMatrix]:
        plant = self.plant
        setups: dict[str, dict[str, Setup]] = {line: {} for line in plant.lines}
        for way in self.way.values():
            setups[way.line][way.setup] = plant.setup_of(way.family, way.task.name)
        for last in self.problem.last_runs.values():
            name = setup_name(plant, last.family, last.task)
            setups.setdefault(last.line, {})[name] = plant.setup_of(last.family, last.task)
        return {line: ChangeoverMatrix(plant, line, own) for line, own in setups.items()}

    @cached_property
    def longest_changeover_h(self) -> float:
        return max((matrix.longest_h for matrix in self.changeovers.values()), default=0.0)

    @cached_property
    def has_rigid_links(self) -> bool:
        """Whether some batch has nowhere to wait but its own unit, or may not wait at all."""
        materials = (self.plant.material[name] for name in self.makers)
        return not all(each.is_freely_stored or 0 < each.room < inf for each in materials)

    @cached_property
    def resources(self) -> Sequence[Resource]:
        return resources_of(self.plant, list(self.way.values()))

    @cached_property
    def cleans_in_progress(self) -> Mapping[str, Activity]:
        """By zone."""
        cleans = (work for work in self.problem.opening.in_progress if work.kind is Kind.CLEAN)
        return {clean.line: clean for clean in sorted(cleans, key=lambda clean: clean.end_h)}

    @property
    def clean_in_progress(self) -> Activity | None:
        return self.cleans_in_progress.get(PLANT)

    @cached_property
    def last_runs(self) -> Mapping[str, LastRun]:
        """The run that each line's first changeover starts from. It may not have ended yet."""
        last = {
            line: run
            for line, run in self.problem.last_runs.items()
            if self.plant.zone_of(line) not in self.cleans_in_progress
        }
        for run in sorted(self.fixed_runs, key=lambda run: run.end_h):
            if run.started:
                way = self.way[run.task, run.unit]
                last[way.line] = LastRun(way.line, way.family, run.task, run.end_h)
        return last

    def opening_groups(self, zone: str = PLANT) -> int:
        """Those that are open to the zone's first block."""
        families = set(() if zone in self.cleans_in_progress else self.problem.block_families(zone))
        ways = (self.way[run.task, run.unit] for run in self.fixed_runs if run.started)
        families |= {way.family for way in ways if self.plant.zone_of(way.line) == zone}
        return common_mask(self.masks.get(family, ANY_GROUP) for family in families)

    @cached_property
    def fixed_makespan_h(self) -> float:
        return max((run.end_h for run in self.fixed_runs), default=0.0)

    def windows(self, unit: str) -> Spans:
        """The stretches before the horizon in which the unit is not sure to be stopped."""
        if unit not in self._windows:
            stops, horizon_h = certain_stops(self.problem, unit), self.problem.horizon_h
            opens_h = (0.0, *(max(0.0, end_h) for _, end_h in stops))
            closes_h = (*(min(horizon_h, start_h) for start_h, _ in stops), horizon_h)
            self._windows[unit] = [(a, b) for a, b in zip(opens_h, closes_h, strict=True) if a < b]
        return self._windows[unit]

    def stretches_h(self, way: Way, from_h: float = 0.0, to_h: float = inf) -> Iterator[float]:
        """The working hours of each stretch that runs may fill, between these times."""
        hours = way.open_hours
        for open_h, close_h in self.windows(way.unit):
            if open_h >= to_h:
                return
            if (open_h := max(open_h, from_h)) >= (close_h := min(close_h, to_h)):
                continue
            if way.mode.breaks is Breaks.FIT:
                yield from (b - a for a, b in hours.stretches(open_h, close_h))
            elif (start_h := hours.next_open_h(open_h)) < close_h:
                yield hours.between(open_h, close_h) if way.pauses else close_h - start_h

    def longest_run_h(self, way: Way) -> float:
        if (key := (way.unit, way.mode.breaks)) not in self._longest_h:
            self._longest_h[key] = max(self.stretches_h(way), default=0.0)
        return self._longest_h[key]

    @cached_property
    def may_dump(self) -> bool:
        """Whether a unit may be freed by the expiry of what it holds."""
        lots = (self.fixed_ledger.lots_and_takes(name)[0] for name in self.problem.perishables)
        return any(lot.is_dumped for own in lots for lot in own)

    def spare(self, material: str) -> float:
        """What stock, receipts and fixed runs leave in the end."""
        return self.fixed_ledger.closing_stock(material) - self.problem.stock_floor(material)

    def _can_run(self, way: Way) -> bool:
        """False if even its smallest batch has no run left, no time or no raw material."""
        raw = (flow for flow in way.task.inputs if flow.material not in self.plant.makers)
        return (
            self.runs_left[way.task.name] > 0
            and way.task.name not in small_runs_of(self.problem).padding_tasks
            and 0 < way.largest >= way.smallest - EPSILON
            and way.longest_h > 0
            and way.shortest_h <= self.longest_run_h(way) + EPSILON
            and all(self.spare(flow.material) > 0 for flow in raw if flow.fraction)
        )


@remembered
def workload_of(problem: ScheduleProblem) -> Workload:
    return Workload(problem)
