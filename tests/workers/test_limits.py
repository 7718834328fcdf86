from contextlib import ExitStack
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.solver.budget import usable_cores
from batchline.workers.cores import allowed_cores
from batchline.workers.errors import QueueFullError
from batchline.workers.job import Allowance
from batchline.workers.lane import Lane


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu.max": "max 100000\n"}, usable_cores()),
        ({"cpu.max": "900000000 100000\n"}, usable_cores()),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, usable_cores()),
        ({}, usable_cores()),
    ],
)
def test_a_container_limit_lowers_the_cores(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert allowed_cores(tmp_path) == cores


@settings(derandomize=True, deadline=None)
@given(st.floats(0.001, 86_400), st.floats(0.001, 1e6) | st.just(inf))
def test_a_solver_is_told_less_than_it_gets_and_is_killed_before_the_deadline(limit, deadline):
    allowance = Allowance.within(limit, deadline)
    assert 0 < allowance.seconds <= limit
    assert allowance.seconds < allowance.kill_after_seconds < deadline
    assert not allowance.cut_by_deadline or deadline < limit + 1.001


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 3), st.integers(0, 3), st.lists(st.none() | st.integers(0, 5), max_size=40))
def test_a_lane_serves_in_order_within_its_bounds(slots, queue_limit, steps):
    """None is an arrival, and a number is the one who leaves."""
    lane, present = Lane("test", slots, queue_limit), []
    for step in steps:
        if step is None and len(present) == slots + queue_limit:
            with pytest.raises(QueueFullError), lane.place():
                pass
        elif step is None:
            stay = ExitStack()
            present.append((stay, stay.enter_context(lane.place())))
        elif step < len(present):
            present.pop(step)[0].close()
        assert [turn.is_set() for _, turn in present] == [i < slots for i in range(len(present))]
