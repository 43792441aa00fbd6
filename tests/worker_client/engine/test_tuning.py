"""No command waits for the tuned kernel, and its compile outlasts only a command that has reached a verdict."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from tests.cluster import is_alive, until
from tests.models import counters

# The command, with any search long enough to be tuned. With FORKS_ONLY, only one in a fork is.
EAGER = """
import os
from hive_service.cli.main import main
from worker_client.engine import variants

def be_eager():
    variants._SECONDS_BEFORE_TUNING = variants._DRAFT_SECONDS_BEFORE_TUNING = 0

variants._SECONDS_BEFORE_TUNING = variants._DRAFT_SECONDS_BEFORE_TUNING = 1e9
os.register_at_fork(after_in_child=be_eager) if "FORKS_ONLY" in os.environ else be_eager()
main()
"""
# Logs each compile, and holds those of a tuned kernel back until the gate opens.
GATED_COMPILER = """#!/bin/sh
cd "$(dirname "$0")"
if grep -q 'define STATE_BYTES [0-9]' "$TMPDIR/model.c" && ! grep -q IS_DRAFT "$TMPDIR/model.c"; then
    echo $$ >> tuned
    until [ -e gate ]; do sleep 0.05; done
else
    echo $$ >> others
fi
exec cc "$@"
"""
MODELS = {
    "m.dve": counters(3, 80),
    "m.pml": "active [3] proctype P() { byte n; do :: n = (n + 1) % 80 od }",
    "m.mcrl2": "act a; proc P(n: Nat) = a . P((n + 1) mod 80); init allow({a}, P(0) || P(0) || P(0));",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    if not shutil.which("cc"):
        pytest.skip("needs cc")
    (tmp_path / "gated-cc").write_text(GATED_COMPILER)
    (tmp_path / "gated-cc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "gated-cc"))
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    yield tmp_path
    (tmp_path / "gate").touch()


def compiles(folder, kind):
    return (folder / kind).read_text().split() if (folder / kind).exists() else []


@pytest.mark.parametrize(
    ("name", "words", "variables"),
    [
        ("m.dve", ["explore"], {}),
        ("m.dve", ["check", "--workers", "2"], {"FORKS_ONLY": ""}),
        ("m.pml", ["check", "--workers", "2"], {}),
        ("m.mcrl2", ["check", "--workers", "2", "--strategy", "handoff"], {}),
    ],
)
def test_checks_in_a_row_share_one_tuned_compile_and_none_waits_for_it(folder, name, words, variables):
    def check():
        command = [sys.executable, "-c", EAGER, *words, folder / name, "--json"]
        done = subprocess.run(command, capture_output=True, env=os.environ | variables, timeout=300, check=True)
        return json.loads(done.stdout)["states"]

    (folder / name).write_text(MODELS[name])
    states = check()
    (compiler,) = until(lambda: compiles(folder, "tuned"))
    others = compiles(folder, "others")
    assert check() == states
    assert is_alive(compiler)
    (folder / "gate").touch()
    until(lambda: not list((folder / "cache").glob("draft-*")))
    assert check() == states
    assert (compiles(folder, "tuned"), compiles(folder, "others")) == ([compiler], others)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_compile_ends_with_a_command_that_is_stopped(folder, cluster, number):
    (folder / "m.dve").write_text(counters(8, 200))
    check = cluster.start("check", folder / "m.dve", "--workers", 2, command=[sys.executable, "-c", EAGER])
    (compiler,) = until(lambda: compiles(folder, "tuned"))
    check.send_signal(number)
    until(lambda: check.poll() is not None)
    until(lambda: not is_alive(compiler))
    assert list((folder / "cache").glob("draft-*")) == []
