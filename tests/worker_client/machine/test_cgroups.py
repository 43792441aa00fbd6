"""Limits are found wherever the hierarchy is mounted."""

import os
import subprocess
import sys

import pytest

from tests.cgroups import entering, new_cgroup
from worker_client.machine import cgroups

QUOTA = {"cpu.cfs_quota_us": 250_000, "cpu.cfs_period_us": 100_000}
NO_QUOTA = {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100_000}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes up a process's line in `cgroup`, one mount, and the files of the groups under it."""

    def make(membership, root, file_system, groups):
        mount_point = tmp_path / "odd place"
        escaped = str(mount_point).replace(" ", r"\040")
        (tmp_path / "cgroup").write_text(f"3:cpuset:/other\n{membership}\n")
        (tmp_path / "mountinfo").write_text(f"30 20 0:25 {root} {escaped} rw shared:9 - {file_system}\n")
        for group, files in groups.items():
            (mount_point / group).mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (mount_point / group / name).write_text(f"{text}\n")
        monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)

    return make


@pytest.mark.parametrize(
    ("group", "root", "groups"),
    [
        ("/job/step", "/", {"job": QUOTA, "job/step": NO_QUOTA}),
        ("/docker/1f", "/docker/1f", {"": QUOTA}),
        ("/docker/1f/inner", "/docker/1f", {"": NO_QUOTA, "inner": QUOTA}),
        ("/", "/../..", {"a/b": QUOTA | {"cgroup.procs": os.getpid()}, "a/c": QUOTA | {"cpu.cfs_quota_us": 1000}}),
    ],
    ids=["a group above", "container", "inside a container", "namespace"],
)
def test_a_quota_of_version_1_is_found(machine, group, root, groups):
    machine(f"2:cpu,cpuacct:{group}", root, "cgroup cgroup rw,cpu,cpuacct", groups)
    assert list(cgroups.core_limits()) == [3]


def test_the_limits_of_a_group_that_the_process_is_not_in_do_not_count(machine):
    machine("2:cpu:/elsewhere", "/docker/1f", "cgroup cgroup rw,cpu", {"": QUOTA})
    assert list(cgroups.core_limits()) == []


def test_limits_of_version_2_are_found_at_every_level(machine):
    job = {"memory.max": "max", "memory.high": 500, "cpu.max": "max 100000", "memory.stat": "anon 7\nfile 90\nshmem 1"}
    machine("0::/user/job", "/", "cgroup2 none rw", {"user/job": job, "user": {"memory.max": 300, "cpu.max": "5 10"}})
    assert list(cgroups.memory_limits()) == [(500, 8), (300, 0)]
    assert list(cgroups.core_limits()) == [1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "view",
    [
        "exec",
        "exec unshare --cgroup",
        "mount --bind {cpu} /sys/fs/cgroup/cpu; mount --bind {memory}/inner /sys/fs/cgroup/memory; exec",
    ],
    ids=["host", "namespace", "container"],
)
def test_the_limits_of_real_cgroups_are_found(view):
    with new_cgroup("cpu") as cpu, new_cgroup("memory") as memory:
        (cpu / "cpu.cfs_quota_us").write_text((cpu / "cpu.cfs_period_us").read_text())
        (memory / "memory.limit_in_bytes").write_text("300M")
        for folder in (cpu, memory):
            (folder / "inner").mkdir()
        code = (
            "from worker_client.machine.budget import *; b = fit_budget(4, 1 << 30); print(b.processes, b.memory >> 20)"
        )
        script = view.format(cpu=cpu, memory=memory) + ' "$@"'
        inside = [*entering(cpu / "inner", memory / "inner"), "unshare", "--mount", "sh", "-ec", script, "sh"]
        assert subprocess.check_output([*inside, sys.executable, "-c", code], text=True) == "1 204\n"
