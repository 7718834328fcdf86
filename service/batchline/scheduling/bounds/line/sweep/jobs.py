"""One-off maintenance whose start the sweep chooses. Clashes between jobs are left to polishing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from batchline.plant.activity import Activity
from batchline.plant.model import PLANT
from batchline.scheduling.bounds.line.arrays import Flags, Floats
from batchline.scheduling.bounds.line.line import Line, Step
from batchline.scheduling.bounds.line.line_start import LineStart
from batchline.scheduling.bounds.line.sweep.labels import Labels, joined
from batchline.scheduling.prepare.stops import first_fit, in_the_way

_DONE = -inf


class Jobs:
    def __init__(self, line: Line, line_start: LineStart, options: Sequence[Step]) -> None:
        problem = line.problem
        windows = {job: problem.start_window(job) for job in problem.maintenance_to_place}
        self._jobs = [job for job, (a, b) in windows.items() if a < b and not job.recurs]
        settled = [pin.pinned for pin in line.pins[: line_start.pins] if pin.pinned]
        self.earliest_h = np.array(
            [first_fit(in_the_way(j, settled), windows[j][0], j.duration_h)[0] for j in self._jobs],
            dtype=float,
        )
        self._latest_h = np.array([windows[job][1] for job in self._jobs])
        self._plant_wide = np.array([job.unit == PLANT for job in self._jobs], dtype=bool)
        stopping = [[job.unit in (PLANT, step.unit) for job in self._jobs] for step in options]
        self._stops = np.array(stopping, dtype=bool)
        """For each option, the jobs that it cannot run beside."""
        ends_h = (windows[job][1] + job.duration_h for job in self._jobs)
        self.last_end_h = max([0.0, *(end_h for end_h in ends_h if end_h < inf)])

    def before_clean(self, labels: Labels) -> Labels:
        """The labels, and those that do plant-wide jobs first."""
        for index in np.flatnonzero(self._plant_wide).tolist():
            done, end_h = self._done(labels, index, np.ones(len(labels), dtype=bool))
            labels = joined([labels, replace(done, end_h=np.maximum(done.end_h, end_h))])
        return labels

    def after_clean(self, labels: Labels, end_h: Floats) -> None:
        labels.job_from_h = self._put_off(labels, self._plant_wide, end_h)

    def before_run(self, runs: Labels) -> Labels:
        """The runs, and those that wait for jobs on their unit."""
        for index in range(len(self._jobs)):
            done, end_h = self._done(runs, index, self._stops[runs.option, index])
            runs = joined([runs, replace(done, start_h=np.maximum(done.start_h, end_h))])
        return runs

    def after_run(self, runs: Labels) -> Flags:
        """Which of them leave every job a start within its window."""
        runs.job_from_h = self._put_off(runs, self._stops[runs.option], runs.end_h)
        return np.asarray(np.all(runs.job_from_h <= self._latest_h + 1e-7, axis=1))

    def activities(self, starts_h: Floats, from_h: Floats) -> Iterator[Activity]:
        """A job that no run waited for starts as soon as it can."""
        for job, start_h in zip(
            self._jobs, np.where(from_h == _DONE, starts_h, from_h), strict=True
        ):
            yield job.at(float(start_h))

    def _done(self, labels: Labels, index: int, wanted: Flags) -> tuple[Labels, Floats]:
        from_h, latest_h = labels.job_from_h[:, index], self._latest_h[index]
        done = labels[wanted & (from_h > _DONE) & (from_h <= latest_h + 1e-7) & (latest_h < inf)]
        done.job_start_h[:, index] = done.job_from_h[:, index]
        done.job_from_h[:, index] = _DONE
        return done, done.job_start_h[:, index] + self._jobs[index].duration_h

    def _put_off(self, labels: Labels, stopped: Flags, until_h: Floats) -> Floats:
        from_h = labels.job_from_h
        return np.where(stopped & (from_h > _DONE), np.maximum(from_h, until_h[:, None]), from_h)
