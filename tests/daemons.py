"""What the tests with a real sshd and a real Slurm share."""

import os
import shutil
import subprocess

import pytest

from tests.cluster import write_token
from tests.models import write_counters

HANDOFF = ("--strategy", "handoff")


def install(program, *packages):
    """The program's path, after installing Debian's packages if need be."""

    def find():
        return shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")

    if os.geteuid() != 0 or not (find() or shutil.which("apt-get")):
        pytest.skip(f"needs root, and {program} or apt-get")
    if not find():
        quietly = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for words in (["update"], ["install", "-y", "--no-install-recommends", *packages]):
            subprocess.run(["apt-get", "-qq", *words], env=quietly, check=True)
    return find()


def guarded_run(cluster, folder):
    """A run that waits for workers, on a Hive whose token lies at a path that a shell would mangle."""
    cluster.access = ["--token-file", write_token(folder).rename(folder / "the token; $(false) 'x'")]
    daemon = cluster.serve(*cluster.access)
    return daemon, cluster.submit(write_counters(folder, 3, 60), *HANDOFF)
