"""`hive launch --slurm`: what it asks of `sbatch`, and what its tasks do under a real Slurm."""

import os
import re
import shlex
import socket
import subprocess
from pathlib import Path

import pytest

from tests.cgroups import entering, new_cgroup
from tests.cluster import until
from tests.commands import HIVE, hive
from tests.daemons import HANDOFF, guarded_run, system_program
from tests.models import write_counters

MIB = 1 << 20


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """Puts a shell script on a PATH that has nothing else."""
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", str(folder))

    def write(name, text):
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)

    return write


def dry_run(*words):
    """The words of each `sbatch`, and the script."""
    done = hive("launch", "--dry-run", *words)
    assert done.returncode == 0, done.stderr
    jobs = re.findall(r"^(.*) <<'SCRIPT'\n((?s:.*?))^SCRIPT$", done.stdout, re.MULTILINE)
    return [shlex.split(command) for command, _ in jobs], jobs[0][1]


def starting(prefix, words):
    return [word for word in words if word.startswith(prefix)]


def test_a_dry_run_shows_the_job_array(programs):
    (sbatch,), script = dry_run("--slurm", 25, "--workers", 4, "--memory", "1G", "--sbatch-options=-p long")
    assert {"--array=1-25", "--cpus-per-task=4", "--mem=4352M", "-p", "long"} < set(sbatch)
    assert {"worker", "--workers=4", "--until-idle", f"--hive={socket.gethostname()}:7433"} < set(script.split())


@pytest.mark.parametrize(
    ("words", "cores", "mebibytes"),
    [("--threads=40 --memory=100G", 40, 102_656), ("--workers=2 --threads=20", 40, 41_216), ("--memory=2G", 1, 2304)],
)
def test_a_task_asks_for_its_threads_as_cores(programs, words, cores, mebibytes):
    (sbatch,), script = dry_run("--slurm", 25, *words.split())
    assert {f"--cpus-per-task={cores}", f"--mem={mebibytes}M"} < set(sbatch)
    assert {word for word in words.split() if "memory" not in word} < set(script.split())


@pytest.mark.parametrize(
    ("variables", "options", "asked", "budget"),
    [
        ({}, "", ["--mem=1280M"], ["--workers=1", f"--memory={1024 * MIB}"]),
        ({"HIVE_WORKERS": "2", "HIVE_MEMORY": "3G"}, "", ["--mem=6400M"], ["--workers=2", f"--memory={3072 * MIB}"]),
        ({}, "-c 3", ["--mem=3328M"], [f"--memory={1024 * MIB}"]),
        ({"HIVE_THREADS": "3"}, "", ["--mem=3328M"], ["--threads=3", f"--memory={3072 * MIB}"]),
        ({}, "--cpus-per-task=2 --mem-per-cpu=1G", ["--mem-per-cpu=1G"], []),
        ({"SBATCH_MEM_PER_CPU": "500"}, "", [], ["--workers=1"]),
    ],
)
def test_the_allocation_and_the_budget_agree(programs, monkeypatch, variables, options, asked, budget):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    (sbatch,), script = dry_run("--slurm", 2, f"--sbatch-options={options}")
    assert starting("--mem", sbatch) == asked
    assert starting(("--workers", "--threads", "--memory"), script.split()) == budget


@pytest.mark.parametrize(
    ("configuration", "arrays"),
    [
        ("MaxArraySize = 3", [["--array=1-2"], ["--array=1-2"], ["--array=1-1"]]),
        ("MaxArraySize = 99\nSchedulerParameters = defer,max_array_tasks=4", [["--array=1-4"], ["--array=1-1"]]),
        ("MaxArraySize = 0", [[]] * 5),
    ],
)
def test_no_array_is_larger_than_slurm_allows(programs, configuration, arrays):
    programs("scontrol", f"echo '{configuration}'")
    commands, script = dry_run("--slurm", 5)
    assert [starting("--array", sbatch) for sbatch in commands] == arrays
    (name,) = {word.partition("=")[2] for sbatch in commands for word in starting("--job-name", sbatch)}
    assert f"--name={name}" in script.split()


@pytest.mark.parametrize("stopped", ["script", "worker", "neither"])
def test_the_queue_is_cancelled_only_when_the_work_is_done(cluster, programs, tmp_path, stopped):
    programs("scancel", f": > {tmp_path}/cancelled")
    programs("sinfo", "echo localhost")
    cluster.serve()
    _, script = dry_run("--slurm", 2, "--hive", cluster.address, *([] if stopped == "neither" else ["--stay"]))
    task = cluster.start("-c", script, command=["/bin/sh"])
    until(lambda: "connected" in task.log.read_text())
    if stopped != "neither":
        worker = int(re.search(r":(\d+)/0", task.log.read_text())[1])
        os.kill(task.pid if stopped == "script" else worker, 15)
    assert (task.wait(), (tmp_path / "cancelled").exists()) == ((0, True) if stopped == "neither" else (143, False))
    assert "done" in task.log.read_text()


SLURM_CONF = """
ClusterName=hive
SlurmctldHost={host}(127.0.0.2)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CredType=cred/munge
ProctrackType=proctrack/{tracker}
TaskPlugin=task/{confiner}
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MaxArraySize=16
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
ReturnToService=2
MailProg=/bin/true
StateSaveLocation={folder}/controller
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.2 CPUs=2 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES State=UP
PartitionName=urgent Nodes=ALL PriorityTier=2 State=UP
"""
CGROUP_CONF = "CgroupPlugin=cgroup/v1\nConstrainRAMSpace=yes\nConstrainCores=yes\n"
CONTROLLERS = ("memory", "cpuset", "freezer")


class Slurm:
    """A cluster of one node with two cores, in a network namespace. If `confined`, it enforces limits by cgroups."""

    def __init__(self, cluster, monkeypatch, confined):
        self._cluster, folder = cluster, cluster.folder
        packages = ("slurmctld", "slurmd", "slurm-client", "munge", "iproute2")
        munged, slurmctld, slurmd, ip = (
            system_program(name, *packages) for name in ("munged", "slurmctld", "slurmd", "ip")
        )
        self.cgroups = {name: cluster.enter_context(new_cgroup(name)) for name in CONTROLLERS if confined}
        cluster.prefix = cluster.namespace().prefix
        for words in ("link set lo up", "addr add 127.0.0.2/8 dev lo"):
            subprocess.run([*cluster.prefix, ip, *words.split()], check=True)
        tracker, confiner = ("cgroup", "cgroup") if confined else ("linuxproc", "none")
        host = socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(
            SLURM_CONF.format(host=host, folder=folder, tracker=tracker, confiner=confiner)
        )
        (folder / "cgroup.conf").write_text(CGROUP_CONF)
        (folder / "munge.key").write_bytes(os.urandom(128))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        monkeypatch.chdir(folder)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        cluster.start("--foreground", "--force", f"--socket={folder}/munge.socket", *files, command=[munged])
        until((folder / "munge.socket").exists)
        # On SIGTERM, unlike SIGKILL, the daemons take their own children with them.
        for command in ([slurmctld], [*self._confinement(), slurmd]):
            process = cluster.start("-D", command=command)
            cluster.callback(process.wait)
            cluster.callback(process.terminate)
        until(lambda: self.run("sinfo", "--noheader", "--format=%t").stdout.strip() == "idle")
        cluster.callback(until, self.is_empty)
        cluster.callback(self.run, "scancel", "--user=root")

    def _confinement(self):
        """The words that show `slurmd` the test's cgroups as the machine's topmost."""
        if not self.cgroups:
            return []
        steps = ["mount -t tmpfs none /sys/fs/cgroup", "cd /sys/fs/cgroup"]
        steps += [f"mkdir {name} && mount -t cgroup -o {name} none {name}" for name in self.cgroups]
        script = " && ".join([*steps, "cd /", 'exec "$@"'])
        return [*entering(*self.cgroups.values()), "unshare", "--cgroup", "--mount", "sh", "-c", script, "sh"]

    def run(self, *words):
        # This also runs at the test's end, when the variable has been restored.
        command = [*self._cluster.prefix, "env", f"SLURM_CONF={self._cluster.folder}/slurm.conf", *words]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def tasks(self, states):
        return self.run("squeue", "--noheader", "--array", f"--states={states}", "--format=%i").stdout.split()

    def is_empty(self):
        return (queue := self.run("squeue", "--noheader")).returncode == 0 and not queue.stdout

    def log(self, task):
        path = self._cluster.folder / f"slurm-{task}.out"
        return path.read_text() if path.exists() else ""


def budgets(log):
    """The cores of each worker, and the memory of each of its search processes."""
    found = re.findall(r"budget +processes=(\d+) threads=(\d+) memory=(\d+)", log)
    return [(int(processes) * int(threads), int(size)) for processes, threads, size in found]


@pytest.mark.slow
def test_job_arrays_serve_a_run_and_end_with_it(cluster, tmp_path, monkeypatch):
    slurm = Slurm(cluster, monkeypatch, confined=False)
    _, run = guarded_run(cluster, tmp_path)
    done = cluster.ask("launch", "--slurm", 40, "--run", run)
    assert (done.returncode, len(done.stdout.split())) == (0, 3), done.stderr
    assert cluster.ask_json("result", run, "--wait")["states"] == 60**3
    until(slurm.is_empty)
    assert set(slurm.run("squeue", "--noheader", "--states=all", "--format=%T").stdout.split()) == {
        "COMPLETED",
        "CANCELLED",
    }
    assert len(list(tmp_path.glob("slurm-*.out"))) < 15


@pytest.mark.slow
@pytest.mark.parametrize("confined", [False, True], ids=["linuxproc", "cgroup"])
@pytest.mark.parametrize(
    "command",
    ["scancel {task}", "scontrol requeue {task}", "sbatch --partition=urgent --cpus-per-task=2 --wrap=true"],
    ids=["cancelled", "requeued", "preempted"],
)
def test_a_task_that_is_stopped_drains_and_leaves_the_others_queued(cluster, tmp_path, monkeypatch, confined, command):
    slurm = Slurm(cluster, monkeypatch, confined)
    daemon = cluster.serve()
    run = cluster.submit(write_counters(tmp_path, 6, 200), *HANDOFF)
    array = cluster.ask("launch", "--slurm", 6, "--workers", 2, "--memory", "256M", "--run", run).stdout.strip()
    until(lambda: sum(worker["jobs"] > 0 for worker in cluster.ask_json("status")["workers"]) == 2)
    assert slurm.run(*command.format(task=f"{array}_1").split()).returncode == 0
    until(lambda: "connected" in slurm.log(f"{array}_2"))
    assert {f"{array}_{index}" for index in range(3, 7)} <= set(slurm.tasks("PENDING"))
    assert slurm.log(f"{array}_1").count("the worker left") == 2
    assert "search process" not in slurm.log(f"{array}_1") + daemon.log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "words", "mebibytes"),
    [
        ({"HIVE_WORKERS": "2", "HIVE_MEMORY": "200M"}, [], 712),
        ({"HIVE_WORKERS": "16", "HIVE_MEMORY": "8G"}, ["--sbatch-options=-c 2 --mem=600M"], 600),
        ({"SLURM_MEM_PER_NODE": "64000"}, ["--sbatch-options=-c 2 --mem-per-cpu=300M"], 600),
        ({"SBATCH_MEM_PER_NODE": "400M"}, [], 400),
        ({}, ["--sbatch-options=--ntasks=2 --mem=700M", f"--command=srun {shlex.join(HIVE)}"], 700),
    ],
    ids=["variables", "too much", "inherited", "sbatch variable", "two tasks"],
)
def test_no_task_passes_its_allocation(cluster, tmp_path, monkeypatch, variables, words, mebibytes):
    slurm = Slurm(cluster, monkeypatch, confined=True)
    daemon = cluster.serve()
    # Each search fills its budget. The task starts with an empty cache, so its compiler counts too.
    run = cluster.submit(write_counters(tmp_path, 6, 200), "--strategy", "swarm", "--searches", 2)
    for name, value in (variables | {"HIVE_CACHE": str(tmp_path / "cache")}).items():
        monkeypatch.setenv(name, value)
    done = cluster.ask("launch", "--slurm", 1, "--stay", *words)
    assert done.returncode == 0, done.stderr
    result = cluster.ask_json("result", run, "--wait")

    (job,) = slurm.cgroups["memory"].glob("slurm*/uid_0/job_*")
    limit, peak = (int(Path(job, f"memory.{kind}_in_bytes").read_text()) for kind in ("limit", "max_usage"))
    granted = budgets(slurm.log(f"{done.stdout.strip()}_1"))
    print(f"allocation {limit // MIB} MiB, peak {peak // MIB} MiB, budgets {[(n, b // MIB) for n, b in granted]}")
    assert limit == mebibytes * MIB
    assert sum(count for count, _ in granted) <= 2
    assert granted[0][1] / 2 < result["peak_worker_bytes"] < peak < limit
    assert "search process died" not in daemon.log.read_text()
