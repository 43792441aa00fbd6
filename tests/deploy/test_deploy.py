"""The systemd units, what the Hive tells systemd, and the paper's launch script."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cluster import write_token
from tests.commands import ROOT, hive
from tests.models import write_counters

DEPLOY = ROOT / "deploy"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize("unit", ["hive.service", "hive-worker.service"])
def test_the_units_are_valid_and_hardened(unit):
    for words in (["verify"], ["security", "--offline=true", "--threshold=20"]):
        done = subprocess.run(["systemd-analyze", *words, DEPLOY / unit], capture_output=True, text=True, check=False)
        assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("unit", ["hive.service", "hive-worker.service"])
def test_the_units_may_write_to_the_data_directory_of_the_settings(unit):
    (directory,) = re.findall(r"^#HIVE_DATA_DIR=(.+)", (DEPLOY / "hive.env").read_text(), re.MULTILINE)
    lines = (DEPLOY / unit).read_text().splitlines()
    (user,) = (line.removeprefix("User=") for line in lines if line.startswith("User="))
    assert f"ReadWritePaths=-{directory}" in lines
    assert ["g", "hive-data", "-"] in map(str.split, (DEPLOY / "hive.sysusers").read_text().splitlines())
    # An NFS server may drop all but the primary group. The user's own still opens a TLS key.
    assert {"Group=hive-data", f"SupplementaryGroups={user}"} <= set(lines)


def test_setup_does_not_clear_an_environment_that_it_did_not_make(tmp_path):
    shutil.copytree(DEPLOY, tmp_path / "deploy")
    (tmp_path / ".venv").mkdir()
    (notes := tmp_path / ".venv" / "notes").touch()
    done = subprocess.run(["sh", tmp_path / "deploy" / "setup"], capture_output=True, text=True, check=False)
    assert (done.returncode, "did not make it" in done.stderr, notes.exists()) == (4, True, True)


def test_the_hive_takes_its_settings_from_variables_and_reports_to_systemd(cluster, tmp_path):
    settings = {
        "NOTIFY_SOCKET": "notify",
        "WATCHDOG_USEC": "100000",
        "HIVE_LISTEN": "127.0.0.1:0",
        "HIVE_STATE_DIR": str(tmp_path / "state"),
        "HIVE_DATA_DIR": str(tmp_path / "data"),
        "HIVE_TOKEN_FILE": str(write_token(tmp_path)),
        "HIVE_LOG_FORMAT": "json",
    }
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, contextlib.chdir(tmp_path):
        systemd.bind("notify")
        systemd.settimeout(60)
        daemon = cluster.start("serve", env=os.environ | settings)
        assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        daemon.terminate()
        assert b"STOPPING=1" in iter(lambda: systemd.recv(100), None)
    assert daemon.wait() == 0
    assert (tmp_path / "state" / "hive.sqlite").exists()
    assert (tmp_path / "data").is_dir()
    assert [json.loads(line)["event"] for line in daemon.log.read_text().splitlines()] == ["listening", "draining"]


def test_the_paper_s_script_starts_searches_that_end_with_the_hive(cluster, tmp_path):
    model, sub = write_counters(tmp_path, 3, 8), tmp_path / "sub"
    assert hive("prepare", model, "--subsystem", "C0", "-o", sub).returncode == 0
    single = cluster.serve(sub)
    host, port = cluster.address.split(":")
    words = (f"--swarm={sub}", f"--hiveserver={host}", f"--hiveport={port}", model, "--workers", 2)
    environment = os.environ | {"HIVE": str(Path(sys.executable).with_name("hive"))}
    script = cluster.start(*words, command=[DEPLOY / "hive_launch.sh"], env=environment)
    assert (script.wait(), single.wait()) == (0, 0)
