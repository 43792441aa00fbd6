"""Real cgroups of version 1 for tests. Each lies below the test's own, so it is bound by the same limits."""

import contextlib
import os
from pathlib import Path

import pytest

from tests.cluster import until


@contextlib.contextmanager
def new_cgroup(controller):
    """Its folder. Skips the test where none can be made."""
    lines = (line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines())
    own = [path for _, controllers, path in lines if controller in controllers.split(",")]
    if not own:
        pytest.skip(f"needs the {controller} controller of cgroup version 1")
    folder = Path(f"/sys/fs/cgroup/{controller}{own[0]}", f"hive-test-{os.urandom(4).hex()}")
    try:
        folder.mkdir()
    except OSError as error:
        pytest.skip(f"cannot make a cgroup: {error}")
    try:
        if controller == "cpuset":
            for name in ("cpuset.cpus", "cpuset.mems"):
                (folder / name).write_text((folder.parent / name).read_text())
        yield folder
    finally:
        until(lambda: _is_removed(folder), seconds=30)


def entering(*folders):
    """The words that run a command in those cgroups."""
    moves = "".join(f"echo $$ > '{folder}/cgroup.procs' && " for folder in folders)
    return ["sh", "-c", f'{moves}exec "$@"', "sh"]


def _is_removed(folder):
    for group, _, _ in os.walk(folder, topdown=False):
        with contextlib.suppress(OSError):
            os.rmdir(group)
    return not folder.exists()
