"""A seeded floor that follows a tracked plant's revisions, badly, and reports what it did.

It rehearses: the plant starts in the future, so that each report moves "now" along.
"""

import random
from dataclasses import dataclass, field
from functools import partial
from math import inf

from batchline.live.tracked import read_activity, read_problem
from batchline.plant.activity import Activity, Kind
from batchline.plant.open_hours import ALWAYS_OPEN
from batchline.v1.schedule_pb2 import ACTIVITY_KIND_CHANGEOVER
from batchline.v1.tracking_pb2 import TrackPlantRequest
from batchline.wire.times import Clock
from tests.support.cases import schedule_request
from tests.support.floor_books import SLACK, Books
from tests.support.rehearsal import example_request

ADDITIVE, DELIVERY = "additive", "R-additive"
_BREAKDOWN_H, _DELAY_H = 4.0, 6.0


@dataclass(frozen=True)
class Noise:
    speeds: tuple[float, float] = (0.8, 1.2)
    yields: tuple[float, float] = (0.92, 1.03)
    intermediates_lose: bool = True
    swaps: float = 0.06
    aborts: float = 0.04
    late_reports: float = 0.1
    has_news: bool = True
    """Two rush orders, a late delivery and a breakdown."""


STEADY_LOSS = Noise((1, 1), (0.97, 0.97), False, 0, 0, 0, has_news=False)


def week_request(name, plant_id="plant"):
    """An example, with a 5% tolerance, and with one task that needs a delivery."""
    problem = schedule_request(name).problem
    if not problem.start_time.seconds:
        problem = example_request(name).problem
    problem.order_tolerance = 0.05
    pinned = {work.task for work in problem.pinned}
    task = next(task for task in problem.plant.tasks if task.name not in pinned)
    task.inputs.add(material=ADDITIVE, fraction=0.01)
    problem.plant.materials.add(name=ADDITIVE)
    problem.receipts.add(id=DELIVERY, material=ADDITIVE, quantity=1e6)
    problem.receipts[-1].arrival_time.seconds = problem.start_time.seconds + 3600
    is_less_than_a_day = 0 < problem.horizon.seconds < 24 * 3600
    tracking = {"progress_reported": True, "rolling_horizon": is_less_than_a_day}
    return TrackPlantRequest(plant_id=plant_id, problem=problem, tracking=tracking)


@dataclass
class _Job:
    work: Activity
    end_h: float
    good_share: float
    drains: set[str] = field(default_factory=set)
    released: set[str] = field(default_factory=set)


class Floor:
    """`send` takes a list of events, and returns the revision that reflects them."""

    def __init__(self, request, first_revision, send, noise, seed):
        self._problem, self._clock = (
            read_problem(request.problem),
            Clock.starting(request.problem.start_time),
        )
        self._plant, self._books = self._problem.plant, Books(self._problem)
        self._send, self._noise, self._chance = send, noise, random.Random(seed)
        self._running, self._over, self._outbox, self._held_back = {}, set(), [], []
        self._deliveries = {r.id: (r.at_h, r.material, r.quantity) for r in self._problem.receipts}
        self._broken, self._now_h, self._told_h = ("", 0.0), 0.0, 0.0
        self.faults, self.runs, self.revisions = [], [], []
        self._read(first_revision)
        length_h = max(work.end_h for work in self._plan)
        news = (self._rush_order, self._rush_order, self._break_down) * noise.has_news
        self._news = [(self._chance.uniform(0.1, 0.6) * length_h, each) for each in news]
        self._news += [(0.5, self._delay_delivery)] * noise.has_news

    async def play(self, until_h=168.0, every_h=0.0):
        """The floor reports, and reads the schedule, at most so often, unless it stands still."""
        read_h = 0.0
        while self._now_h < until_h:
            time_h, step = min(self._steps(), key=lambda s: s[0], default=(inf, None))
            is_due = time_h > read_h + every_h or not every_h or not self._running
            if (self._outbox and is_due) or (self._held_back and step is None):
                await self._report(all_of_it=step is None)
                read_h = self._now_h
            elif step is None:
                self.faults += [f"the floor cannot start {w.id}" for w in self._to_come()[:1]]
                return
            else:
                self._now_h = max(self._now_h, time_h)
                step()

    def _steps(self):
        for key, (time_h, _, _) in self._deliveries.items():
            yield time_h, partial(self._receive, key)
        for job in self._running.values():
            for flow in self._outputs(job):
                if flow.after_h is not None and flow.material not in job.released:
                    yield job.work.start_h + flow.after_h, partial(self._release, job, flow)
            yield job.end_h, partial(self._finish, job)
        for news in self._news:
            yield news[0], partial(self._tell, news)
        waiting_lines = set()
        for work in self._to_come():
            lines = self._lines(work)
            if not lines & waiting_lines and self._can_start(work):
                is_down = self._broken[0] == work.unit
                start_h = max(work.start_h + 1e-6, self._now_h + 1e-6, self._broken[1] * is_down)
                yield start_h, partial(self._start, work)
            waiting_lines |= lines

    def _to_come(self):
        return [w for w in self._plan if w.id not in self._running and w.id not in self._over]

    def _lines(self, work):
        line_of = self._plant.line_of
        return {line for unit, line in line_of.items() if work.takes_up(self._plant, unit)}

    def _can_start(self, work):
        jobs = self._running.values()
        if any(
            self._lines(job.work) & self._lines(work) or work.unit in job.drains for job in jobs
        ):
            return False
        if work.kind is not Kind.RUN:
            return True
        vessels = self._vessels_filled_by(work)
        is_in_use = any(job.work.unit in vessels or job.drains & vessels for job in jobs)
        if is_in_use or any(self._is_full(unit, work) for unit in {work.unit, *vessels}):
            return False
        return self._books.covers(self._plant.task[work.task], work.quantity)

    def _vessels_filled_by(self, run):
        task = self._plant.task[run.task]
        flows = (
            f for f in self._flows if f.source == run.id and self._plant.pours(task, f.material)
        )
        targets = {flow.target for flow in flows}
        return {work.unit for work in self._plan if work.id in targets}

    def _is_full(self, unit, work):
        batches, others = self._books.batches_in(unit), {w.id for w in self._to_come()} - {work.id}
        return any(flow.source in batches and flow.target in others for flow in self._flows)

    def _start(self, work):
        if work.kind is Kind.RUN and self._chance.random() < self._noise.swaps:
            later = [w for w in self._to_come() if w.unit == work.unit and w.id != work.id]
            work = next(filter(self._can_start, later[:1]), work)
        is_run = work.kind is Kind.RUN
        mode = self._plant.task[work.task].mode_on(work.unit) if is_run else None
        hours = self._problem.working_hours(mode) if is_run else self._cleaning_hours(work)
        length_h = hours.between(work.start_h, work.end_h)
        length_h *= self._chance.uniform(*self._noise.speeds)
        begun = Activity(
            work.kind,
            self._now_h,
            inf,
            work.task,
            work.unit,
            work.quantity,
            work.id,
            line=work.line,
        )
        job = self._running[work.id] = _Job(begun, hours.end_after(self._now_h, length_h), 1.0)
        if is_run:
            self._charge(job)
        size = {"quantity": work.quantity, "unit": work.unit} if is_run else {}
        self._progress(work.id, "STARTED", size)

    def _cleaning_hours(self, work):
        return self._problem.cleaning_hours[work.line] if work.kind is Kind.CLEAN else ALWAYS_OPEN

    def _charge(self, job):
        run, task = job.work, self._plant.task[job.work.task]
        self.runs.append(run)
        for flow in task.inputs:
            own = (f for f in self._flows if (f.target, f.material) == (run.id, flow.material))
            shares = {each.source: each.quantity for each in own}
            units = self._books.take(flow.material, flow.fraction * run.quantity, shares)
            if self._plant.draws_throughout(task, flow.material, run.unit):
                job.drains |= units
        self._books.rinse(run.unit)
        is_last_stage = not any(flow.material in self._plant.takers for flow in task.outputs)
        if self._chance.random() < self._noise.aborts:
            job.end_h, job.good_share = (self._now_h + job.end_h) / 2, 0.0
        elif is_last_stage or self._noise.intermediates_lose:
            job.good_share = self._chance.uniform(*self._noise.yields)

    def _outputs(self, job):
        return self._plant.task[job.work.task].outputs if job.work.kind is Kind.RUN else ()

    def _release(self, job, flow):
        job.released.add(flow.material)
        self._books.add(
            flow.material, flow.fraction * job.work.quantity, job.work.id, job.work.unit
        )

    def _finish(self, job):
        work = self._running.pop(job.work.id).work
        self._over.add(work.id)
        for flow in self._outputs(job):
            share = job.good_share - (flow.material in job.released)
            self._books.add(
                flow.material, flow.fraction * work.quantity * share, work.id, work.unit
            )
        made = {"goodQuantity": work.quantity * job.good_share} if work.kind is Kind.RUN else {}
        self._progress(work.id, "FINISHED", made)

    def _receive(self, key):
        _, name, quantity = self._deliveries.pop(key)
        self._books.add(name, quantity)

    def _progress(self, key, stage, fields):
        event = {"activityId": key, "stage": f"STAGE_{stage}", "actualTime": self._at(0), **fields}
        if not self._held_back and self._chance.random() < self._noise.late_reports:
            self._held_back.append(("progress", event))
        else:
            self._outbox.append(("progress", event))
            self._told_h = self._now_h

    def _at(self, later_h):
        return self._clock.timestamp(self._now_h + later_h).ToJsonString()

    def _tell(self, news):
        self._news.remove(news)
        news[1]()

    def _rush_order(self):
        if self._problem.orders:
            like = self._chance.choice(self._problem.orders)
            order = {"material": like.material, "quantity": like.quantity, "dueTime": self._at(24)}
            self._outbox.append(("demand", {"orderId": f"rush-{len(self._news)}", **order}))

    def _delay_delivery(self):
        time_h, name, quantity = self._deliveries[DELIVERY]
        self._deliveries[DELIVERY] = time_h + _DELAY_H, name, quantity
        arrival = self._at(time_h + _DELAY_H - self._now_h)
        receipt = {"receiptId": DELIVERY, "quantity": quantity, "arrivalTime": arrival}
        self._outbox.append(("receipt", receipt))

    def _break_down(self):
        jobs = [job for job in self._running.values() if job.work.kind is Kind.RUN]
        job = self._chance.choice(jobs) if jobs else None
        unit = job.work.unit if job else self._chance.choice(sorted(self._plant.line_of))
        self._broken = unit, self._now_h + _BREAKDOWN_H
        if job:
            job.end_h += _BREAKDOWN_H
        stop = {"unit": unit, "startTime": self._at(0), "endTime": self._at(_BREAKDOWN_H)}
        self._outbox.append(("downtime", {"downtimeId": "breakdown", **stop}))

    async def _report(self, all_of_it):
        """A report that was held back comes after the next ones have had their revision."""
        events, late, self._outbox, self._held_back = self._outbox, self._held_back, [], []
        if events and late and not all_of_it:
            self._read(await self._send(events), is_informed=False)
            events = []
        self._read(await self._send(events + late))

    def _read(self, revision, is_informed=True):
        self.revisions.append(revision)
        if not revision.HasField("schedule"):
            self.faults.append(f"revision {revision.revision} has no schedule")
            return
        bars = [bar for bar in revision.schedule.activities if bar.kind != ACTIVITY_KIND_CHANGEOVER]
        self._plan = [read_activity(self._clock, bar) for bar in bars if bar.task != "breakdown"]
        self._flows = revision.schedule.flows
        found = [
            f"{work.id} is planned in the past"
            for work in self._to_come()
            if work.start_h < self._told_h - SLACK
        ]
        if is_informed:
            begun = self._over | self._running.keys()
            found += self._books.overdrafts(bars, self._clock.hours, begun, self._arrivals())
        self.faults += [f"revision {revision.revision}: {text}" for text in found]

    def _arrivals(self):
        yield from self._deliveries.values()
        for job in self._running.values():
            for flow in (flow for flow in self._outputs(job) if flow.material not in job.released):
                yield -inf, flow.material, flow.fraction * job.work.quantity
