"""Figures over the solves of several seeds."""

from statistics import fmean

from tests.benchmarks.harness import span


def peak_mib(runs):
    return max(run.peak_mib for run in runs)


def are_full(runs):
    return all(run.is_full for run in runs)


def mean_gap(runs):
    summaries = [run.response.summary for run in runs]
    return fmean(s.gap for s in summaries) if all(s.HasField("gap") for s in summaries) else None


def are_within(runs, most_gap):
    gap = mean_gap(runs)
    return are_full(runs) and gap is not None and gap <= most_gap


def described(runs):
    slowest = f"{max(run.seconds for run in runs):.3g} s"
    if empty := sum(not run.response.HasField("schedule") for run in runs):
        return f"no schedule on {empty} of {len(runs)} seeds, {slowest}"
    parts = [span([run.response.summary.objective for run in runs], ",.2f")]
    if all(run.is_proven for run in runs):
        parts[0] += " OPTIMAL"
    else:
        gap = mean_gap(runs)
        parts.append("no bound" if gap is None else f"gap {gap:.2%}")
    if not are_full(runs):
        shortfalls = [run.response.schedule.figures.shortfall for run in runs]
        parts.append(f"{span(shortfalls, ',.2f')} short")
    if any(late_h := [run.lateness_h for run in runs]):
        parts.append(f"{span(late_h, ',.2f')} h late")
    return ", ".join([*parts, slowest])
