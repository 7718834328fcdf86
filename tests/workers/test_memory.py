import sys
from math import inf

import pytest

from batchline.workers.errors import OutOfMemoryError
from batchline.workers.memory import allowed_bytes
from batchline.workers.pool import WorkerPool
from tests.support import jobs
from tests.support.jobs import job, request


@pytest.mark.parametrize(
    ("files", "mib"),
    [
        ({"memory.max": f"{8000 * 2**20}\n"}, 6400),
        ({"memory/memory.limit_in_bytes": f"{8000 * 2**20}\n"}, 6400),
        ({"memory.max": "max\n"}, inf),
        ({"memory/memory.limit_in_bytes": "9223372036854771712\n"}, inf),
    ],
)
def test_workers_get_most_of_a_containers_memory(tmp_path, files, mib):
    (tmp_path / "memory").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert allowed_bytes(tmp_path) / 2**20 == pytest.approx(mib)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what a process uses")
async def test_a_solve_that_takes_too_much_is_stopped_and_others_go_on():
    async with WorkerPool(size=1, memory_mib=300) as pool:
        with pytest.raises(OutOfMemoryError, match="more than the workers' 300 MiB"):
            await pool.run(job(jobs.devour), request())
        summary = (await pool.run(job(jobs.devour_after_a_result), request())).summary
        assert (summary.objective, "300 MiB" in summary.notes[-1]) == (7, True)
        assert (await pool.run(job(jobs.answer), request())).summary.objective == 7
