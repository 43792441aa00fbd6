"""Imports are most of the time that a small model takes."""

import subprocess
import sys

import pytest

from tests.commands import EXAMPLES

FOR_A_HIVE = {"asyncio", "aiohttp", "msgpack", "socket", "sqlite3", "ssl", "structlog", "uvloop", "zstandard"}
OUR_OWN = {"protocol.jobs", "protocol.runs", "protocol.subsystem", "hive_service.server", "hive_service.plans"}
OTHERS = {"importlib.metadata", "xml", "pycparser", "worker_client.requirements.obligations"}


@pytest.mark.parametrize("command", ["check", "explore"])
@pytest.mark.parametrize("model", ["bank-locks.dve", "crossing.mcrl2"])
def test_a_small_model_loads_nothing_that_only_other_runs_need(command, model):
    code = "import sys; from hive_service.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    # The first run may have to compile.
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", code, command, EXAMPLES / model], capture_output=True, text=True)
    assert done.stdout.startswith(("Holds", "Violated")), done.stderr
    assert set(done.stdout.splitlines()[-1].split()) & (FOR_A_HIVE | OUR_OWN | OTHERS) == set()
