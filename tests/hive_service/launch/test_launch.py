"""`hive launch` on this machine and over ssh."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess

import pytest

from tests.cluster import children, events, is_alive, until
from tests.commands import hive
from tests.daemons import guarded_run, system_program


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


@pytest.mark.parametrize("where", [(), ("--ssh", "node1"), ("--slurm", 2)], ids=["here", "ssh", "slurm"])
def test_every_worker_is_given_the_data_directory_by_its_full_path(where):
    done = hive("launch", "--dry-run", "--hive", "head:1", "--data-dir", "scratch", *where, cwd="/")
    assert "--data-dir=/scratch" in done.stdout.split()


def addresses_given(*words):
    done = hive("launch", "--dry-run", *words)
    commands = (shlex.split(shlex.split(line)[-1]) for line in done.stdout.splitlines())
    return [word.removeprefix("--hive=") for command in commands for word in command if word.startswith("--hive=")]


def test_only_this_machine_is_given_a_loopback_address():
    outside = f"{socket.gethostname()}:7433"
    assert addresses_given("--ssh", "node1,me@localhost") == [outside, "127.0.0.1:7433"]
    assert addresses_given("--ssh", "node1", "--hive", "0.0.0.0:7433") == [outside]
    assert addresses_given("--ssh", "node1", "--hive", "head:1") == ["head:1"]


@pytest.mark.skipif(not shutil.which("ssh"), reason="needs ssh")
def test_a_tunnel_or_an_alias_of_this_machine_keeps_the_loopback_address():
    for option in ("-R 7433:localhost:7433", "-o HostName=127.0.0.1"):
        assert addresses_given("--ssh", "node1", f"--ssh-options=-F none {option}") == ["127.0.0.1:7433"]


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The file in which a stand-in for ssh records the worker's command."""
    (tmp_path / "ssh").write_text(f'#!/bin/sh\ncase "$*" in *--until-eof) echo "$*" > {tmp_path}/started ;; esac\n')
    (tmp_path / "ssh").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path / "started"


@pytest.mark.slow
def test_a_hive_that_listens_everywhere_is_called_by_this_machine_s_name(cluster, tmp_path, started):
    ip = system_program("ip", "iproute2")
    (tmp_path / "hosts").write_text("127.0.1.1 head\n")
    script = f'hostname head; mount --bind {tmp_path}/hosts /etc/hosts; {ip} link set lo up; exec "$@"'
    cluster.prefix = [*cluster.namespace().prefix, "unshare", "--uts", "--mount", "sh", "-ec", script, "sh"]
    cluster.address = "0.0.0.0:7433"
    cluster.serve("--no-token")
    cluster.address = "127.0.0.1:7433"
    done = cluster.ask("launch", "--stay", "--ssh", "node1")
    assert done.returncode == 0, done.stderr
    assert "--hive=head:7433" in started.read_text().split()


def test_a_hive_that_other_machines_cannot_reach_is_refused_before_any_worker_starts(cluster, started):
    cluster.serve()
    done = cluster.ask("launch", "--stay", "--ssh", "node1")
    assert (done.returncode, started.exists()) == (2, False)
    assert "--listen 0.0.0.0:" in done.stderr


def test_a_host_cannot_pass_for_an_option_of_ssh():
    done = hive("launch", "--ssh=-V", "--dry-run")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.slow
def test_workers_start_through_a_real_sshd(cluster, tmp_path):
    sshd = system_program("sshd", "openssh-server", "openssh-client")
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
