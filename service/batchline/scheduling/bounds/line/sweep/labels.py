"""Many partial sequences at once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from batchline.scheduling.bounds.line.arrays import Flags, Floats, Integers

_TIE = 1e-9
_NEIGHBOURS = (1, 2, 3, 1, 2, 5, 1, 3, 8)
"""How far back in sorted order each pass looks for a label that dominates."""


@dataclass
class Labels:
    """Entry i of every array describes the same partial sequence. See `State` for the clock."""

    done: Integers
    option: Integers
    parent: Integers
    groups: Integers
    start_h: Floats
    end_h: Floats
    clean_start_h: Floats
    """Of the new clean just before the last run; NaN if there is none."""
    work_h: Floats
    clean_by_h: Floats
    lateness_h: Floats
    movement_h: Floats
    bound_h: Floats
    job_from_h: Floats
    """A column for each job that can move: the earliest it can still start."""
    job_start_h: Floats

    def __len__(self) -> int:
        return len(self.done)

    def __getitem__(self, rows: Flags | Integers | slice) -> "Labels":
        if isinstance(rows, np.ndarray) and rows.dtype == np.bool_:
            rows = np.flatnonzero(rows)
        return Labels(*(getattr(self, field.name)[rows] for field in fields(self)))


def joined(parts: Sequence[Labels]) -> Labels:
    return Labels(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Labels)))


def undominated(labels: Labels, kind: Integers) -> Labels:
    """Drops most of the labels that another with the same runs done beats in every way."""
    state = np.stack([labels.done, kind[labels.option], labels.groups])
    costs = np.stack(
        [
            *labels.job_from_h.T,
            labels.work_h,
            -labels.clean_by_h,
            labels.movement_h,
            labels.end_h,
            labels.lateness_h,
        ]
    )
    costs = costs[costs.min(axis=1) < costs.max(axis=1)]
    rows = np.lexsort((*np.round(costs, 9), *state))
    same_state = np.cumsum(np.append(False, np.diff(state[:, rows]).any(axis=0)))
    costs = costs[:, rows]
    for back in _NEIGHBOURS:
        beaten = np.zeros(len(rows), dtype=bool)
        beaten[back:] = same_state[:-back] == same_state[back:]
        beaten[back:] &= (costs[:, :-back] <= costs[:, back:] + _TIE).all(axis=0)
        rows, same_state, costs = rows[~beaten], same_state[~beaten], costs[:, ~beaten]
    return labels[rows]
