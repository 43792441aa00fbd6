"""What the tests with a real sshd and a real Slurm share."""

import os
import shutil

import pytest

from tests.cluster import write_token
from tests.models import write_counters

HANDOFF = ("--strategy", "handoff")


def system_program(program, *packages):
    """The path of a program that the test runs as root. Skips without it, and names Debian's packages."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        pytest.skip(f"needs {program}: apt-get install {' '.join(packages)}")
    if os.geteuid() != 0:
        pytest.skip(f"needs root, to run {program}")
    return path


def guarded_run(cluster, folder):
    """A run that waits for workers, on a Hive whose token lies at a path that a shell would mangle."""
    cluster.access = ["--token-file", write_token(folder).rename(folder / "the token; $(false) 'x'")]
    daemon = cluster.serve(*cluster.access)
    return daemon, cluster.submit(write_counters(folder, 3, 60), *HANDOFF)
