"""The hours that units are sure to spend being filled, drained and washed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from batchline.plant.model import Storage
from batchline.scheduling.prepare.network.jobs import Job
from batchline.scheduling.prepare.network.network import Network
from batchline.solver.linear import Expression, Variable, total
from batchline.solver.mip import Model


class VesselTime:
    def __init__(
        self,
        model: Model,
        network: Network,
        counts: Mapping[Job, Variable],
        sizes: Mapping[Job, Variable],
    ) -> None:
        self._model, self._network, self._plant = model, network, network.plant
        self._counts, self._sizes = counts, sizes
        self._makers, self._takers = (defaultdict[str, list[Job]](list) for _ in range(2))
        for job in sizes:
            for flows, jobs in ((job.outputs, self._makers), (job.inputs, self._takers)):
                for name in {flow.material for flow in flows if flow.fraction}:
                    jobs[name].append(job)
        self.draining = defaultdict[str, list[Expression]](list)
        """By unit."""
        for name in sorted(self._plant.drained):
            if self._plant.material[name].storage is Storage.IN_UNIT:
                self._drain(name)

    def washing(self, jobs: Sequence[Job]) -> Expression:
        """But for the last, and for those that a run which takes the batch in place spares."""
        taken = {flow.material for job in jobs for flow in job.inputs}
        washed = (job for job in jobs if taken.isdisjoint(flow.material for flow in job.outputs))
        washes_h = {job: self._network.workload.way[job.identity].mode.wash_h for job in washed}
        washing = total(self._counts[job] * hours for job, hours in washes_h.items())
        return washing - max(washes_h.values(), default=0.0)

    def pourers(self, job: Job) -> Sequence[Job]:
        """The jobs of which one is sure to fill the job's unit before each of its runs."""
        for name in (flow.material for flow in job.inputs if flow.fraction):
            makers, task = self._makers[name], self._plant.task
            is_poured = (
                self._plant.pours(task[m.name], name) and m.unit != job.unit for m in makers
            )
            is_given = any(arrival.quantity for arrival in self._network.arrivals[name])
            if (
                makers
                and all(is_poured)
                and not (is_given or any(m.early_releases for m in makers))
            ):
                return makers
        return ()

    def _drain(self, name: str) -> None:
        """Every line that can take the material may draw on one unit at once."""
        takers, makers, task = self._takers[name], self._makers[name], self._plant.task
        if not all(self._plant.draws_throughout(task[job.name], name, job.unit) for job in takers):
            return
        if not takers or any(len(job.outputs) > 1 or job.early_releases for job in makers):
            return
        uses = {job: sum(f.fraction for f in job.inputs if f.material == name) for job in takers}
        pace_h = min(_hours_a_unit(job) / uses[job] for job in takers)
        pace_h /= len({job.line for job in takers})
        drained = {job: self._model.variable() for job in makers}
        for job, amount in drained.items():
            self._model.add(amount <= self._sizes[job] * job.outputs[0].fraction)
            self.draining[job.unit].append(amount * pace_h)
        given = sum(arrival.quantity for arrival in self._network.arrivals[name])
        taken = total(self._sizes[job] * use for job, use in uses.items())
        self._model.add(total(drained.values()) + given >= taken)


def _hours_a_unit(job: Job) -> float:
    return job.h_per_qty + (job.fixed_h / job.max_size if 0 < job.max_size < inf else 0.0)
