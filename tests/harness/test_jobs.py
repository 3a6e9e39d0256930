import os
import subprocess
import sys
from functools import partial

from liquidity_gym.harness.playing.jobs import Failure, run_jobs


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(9)
    return "survived"


def test_a_job_that_fails_or_kills_its_worker_loses_no_other(tmp_path):
    jobs = [partial(die_once, tmp_path / "died"), lambda: 1 / 0, partial(os._exit, 9), lambda: 42]
    results = dict(run_jobs(jobs, processes=2))
    assert results.pop(2).message.startswith("failed: its worker died 3 times; use fewer jobs")
    assert results == {
        0: "survived",
        1: Failure("failed: ZeroDivisionError: division by zero"),
        3: 42,
    }


def test_a_piped_program_is_told_why_it_can_have_no_workers():
    code = "from liquidity_gym.harness.playing.jobs import run_jobs; list(run_jobs([int], 2))"
    done = subprocess.run([sys.executable, "-"], input=code, capture_output=True, text=True)
    assert done.stderr.count("Traceback") == 1
    assert "save it as a file" in done.stderr
