"""`hive launch` on this machine, through a real sshd and through a real Slurm."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess

import pytest

from tests.cluster import children, events, is_alive, until, write_token
from tests.commands import hive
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


def test_local_workers_end_with_the_run(cluster, tmp_path):
    _, run = guarded_run(cluster, tmp_path)
    assert "has no run" in cluster.ask("launch", "--run", "0").stderr
    assert cluster.ask("launch", "--workers", 2, "--run", run).returncode == 0
    assert cluster.ask_json("result", run, "--wait")["states"] == 60**3
    assert "no worker was started" in cluster.ask("launch").stderr


def test_workers_end_with_their_launcher(cluster):
    daemon = cluster.serve()
    launcher = cluster.start("launch", "--stay", "--workers", 1, "--hive", cluster.address)
    until(lambda: events(daemon, "worker joined"))
    (worker,) = children(launcher.pid)
    launcher.kill()
    until(lambda: not is_alive(worker))
    assert until(lambda: events(daemon, "worker left"))


def test_a_dry_run_shows_the_job_array():
    done = hive("launch", "--slurm", 25, "--workers", 4, "--memory", "1G", "--sbatch-options=-p long", "--dry-run")
    sbatch, _, worker, *_ = map(shlex.split, done.stdout.splitlines())
    assert {"--array=1-25", "--cpus-per-task=4", "--mem=4352M", "-p", "long"} < set(sbatch)
    assert {"worker", "--workers=4", "--until-idle"} < set(worker)


def test_a_host_cannot_pass_for_an_option_of_ssh():
    done = hive("launch", "--ssh=-V", "--dry-run")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.slow
def test_workers_start_through_a_real_sshd(cluster, tmp_path):
    sshd = install("sshd", "openssh-server", "openssh-client")
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (tmp_path / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nAuthorizedKeysFile {tmp_path}/user.pub\n"
        "PidFile none\nStrictModes no\nUsePAM no\nPasswordAuthentication no\n"
    )
    (tmp_path / "known").write_text(f"[127.0.0.1]:{port},[localhost]:{port} {(tmp_path / 'host.pub').read_text()}")
    os.makedirs("/run/sshd", exist_ok=True)
    server = cluster.start("-D", "-e", "-f", tmp_path / "sshd_config", command=[sshd])
    until(lambda: "listening" in server.log.read_text())

    daemon, run = guarded_run(cluster, tmp_path)
    options = f"--ssh-options=-F none -4 -p {port} -i {tmp_path}/user -o UserKnownHostsFile={tmp_path}/known"
    done = cluster.ask("launch", "--ssh", f"127.0.0.1,{getpass.getuser()}@localhost", options, "--workers", 1)
    assert done.returncode == 0, done.stderr
    assert cluster.ask_json("result", run, "--wait")["states"] == 60**3
    assert len(events(daemon, "worker joined")) == 2


SLURM_CONF = """
ClusterName=hive
SlurmctldHost={host}(127.0.0.2)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CredType=cred/munge
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
MailProg=/bin/true
StateSaveLocation={folder}/controller
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.2 CPUs=2 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.mark.slow
def test_a_job_array_serves_a_run_through_a_real_slurm_and_ends_with_it(cluster, tmp_path, monkeypatch):
    packages = ("slurmctld", "slurmd", "slurm-client", "munge", "iproute2")
    munged, slurmctld, slurmd, ip = (install(name, *packages) for name in ("munged", "slurmctld", "slurmd", "ip"))
    cluster.prefix = cluster.namespace().prefix
    for words in ("link set lo up", "addr add 127.0.0.2/8 dev lo"):
        subprocess.run([*cluster.prefix, ip, *words.split()], check=True)
    (tmp_path / "slurm.conf").write_text(SLURM_CONF.format(host=socket.gethostname().split(".")[0], folder=tmp_path))
    (tmp_path / "munge.key").write_bytes(os.urandom(128))
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "slurm.conf"))
    monkeypatch.chdir(tmp_path)
    files = [f"--{kind}-file={tmp_path}/munge.{kind}" for kind in ("key", "pid", "seed")]
    cluster.start("--foreground", "--force", f"--socket={tmp_path}/munge.socket", *files, command=[munged])
    until((tmp_path / "munge.socket").exists)
    # On SIGTERM, unlike SIGKILL, the daemons take their own children with them.
    for program in (slurmctld, slurmd):
        process = cluster.start("-D", command=[program])
        cluster.callback(process.wait)
        cluster.callback(process.terminate)

    def slurm(*words):
        return subprocess.run([*cluster.prefix, *words, "--noheader"], capture_output=True, text=True, check=False)

    until(lambda: slurm("sinfo", "--format=%t").stdout.strip() == "idle")
    daemon, run = guarded_run(cluster, tmp_path)
    done = cluster.ask("launch", "--slurm", 40, "--memory", "512M", "--run", run)
    assert done.returncode == 0, done.stderr
    assert cluster.ask_json("result", run, "--wait")["states"] == 60**3
    until(lambda: (queue := slurm("squeue")).returncode == 0 and not queue.stdout)
    states = slurm("squeue", "--states=all", "--format=%T").stdout.split()
    assert set(states) == {"COMPLETED", "CANCELLED"}
    assert 0 < len(events(daemon, "worker joined")) < 40
