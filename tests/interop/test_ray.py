import os
import signal
import threading
import time
from pathlib import Path

import pytest

import liquidity_gym as lg
from tests.support import DATA

pytestmark = pytest.mark.interop


@pytest.fixture
def cluster(fenced):
    from ray.cluster_utils import Cluster

    node = {"num_cpus": 1, "object_store_memory": 100 * 2**20}
    nodes = Cluster(initialize_head=True, head_node_args=node | {"include_dashboard": False})
    nodes.add_node(**node)
    yield nodes
    nodes.shutdown()


def kill_a_busy_worker(killed):
    """Ray names a worker after its task. Inside the fence, every process is this test's own."""
    for _ in range(600):
        time.sleep(0.1)
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                is_busy = path.read_bytes().startswith(b"ray::_attempt_packed")
            except OSError:
                continue
            if is_busy:
                time.sleep(2)
                os.kill(int(path.parent.name), signal.SIGKILL)
                return killed.set()


def test_a_sweep_on_two_nodes_gives_the_serial_numbers_even_if_a_worker_is_killed(
    cluster, tmp_path
):
    serial, killed = lg.sweep(DATA / "sweep.toml", tmp_path / "serial"), threading.Event()
    threading.Thread(target=kill_a_busy_worker, args=(killed,), daemon=True).start()
    spread = lg.sweep(DATA / "sweep.toml", tmp_path / "ray", lg.Execution(ray=cluster.address))
    assert killed.is_set() and len(cluster.list_all_nodes()) == 2
    assert spread.summary == serial.summary and spread.rows.equals(serial.rows)
    assert not spread.failures
