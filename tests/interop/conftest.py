import subprocess

import pytest


@pytest.fixture
def fenced():
    """Ray contacts outside addresses, so it starts only where there is no way to them."""
    links = subprocess.check_output(["ip", "-brief", "link", "show", "up"], text=True)
    if [line.split()[0] for line in links.splitlines()] != ["lo"]:
        pytest.fail("run this under .ci/loopback-only, as `make test-interop` does")
