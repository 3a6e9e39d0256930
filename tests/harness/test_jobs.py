import os
from functools import partial

from liquidity_gym.harness.comparing.jobs import Failure, run_jobs


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(9)
    return "survived"


def test_a_job_that_fails_or_kills_its_worker_loses_no_other(tmp_path):
    jobs = [partial(die_once, tmp_path / "died"), lambda: 1 / 0, partial(os._exit, 9), lambda: 42]
    assert dict(run_jobs(jobs, processes=2)) == {
        0: "survived",
        1: Failure("failed: ZeroDivisionError: division by zero"),
        2: Failure("failed: its worker died 3 times"),
        3: 42,
    }
