import time
from concurrent.futures import ThreadPoolExecutor

from batchline.solver.budget import Budget
from batchline.solver.clock import counting_work, stopped


def test_the_clock_stands_for_every_thread_until_the_last_stop_ends():
    budget = Budget(60)
    with stopped(), ThreadPoolExecutor(1) as pool:
        before = budget.elapsed
        with stopped():
            time.sleep(0.01)
        time.sleep(0.01)
        assert pool.submit(lambda: budget.elapsed).result() == before
    time.sleep(0.01)
    assert budget.elapsed > before


def test_a_stop_does_not_cut_a_work_limit_short():
    with stopped(), counting_work(cut_short_after=0.001):
        budget = Budget(1)
        time.sleep(0.01)
        assert not budget.spent
