"""The cache of compiled models."""

import os
import subprocess

import pytest

from tests.commands import HIVE, hive, hive_json
from tests.models import counters
from worker_client.languages import load
from worker_client.languages.source import Source


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    (tmp_path / "m.dve").write_text(counters(2, 3))
    return tmp_path / "m.dve"


def test_of_many_processes_that_start_at_once_one_compiles(model, monkeypatch):
    log, wrapper = model.with_name("calls"), model.with_name("counting-cc")
    compiler = '$(command -v cc || echo "$HIVE_PYTHON -m ziglang cc")'
    # zig runs $CC itself, to find the C library.
    wrapper.write_text(f'#!/bin/sh\nunset CC\necho call >> "{log}"\nexec {compiler} "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("CC", str(wrapper))
    monkeypatch.setenv("HIVE_PYTHON", HIVE[0])
    processes = [subprocess.Popen([*HIVE, "explore", model], stdout=subprocess.DEVNULL) for _ in range(4)]
    assert [process.wait() for process in processes] == [0] * 4
    assert log.read_text() == "call\n"


def test_a_damaged_cache_is_rebuilt(model):
    assert hive_json("explore", model)["states"] == 9
    for path in (model.parent / "cache").glob("*.[sp][oy]"):
        os.truncate(path, 200)
    assert hive_json("explore", model)["states"] == 9


def test_a_missing_compiler_is_named(model, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    done = hive("explore", model)
    assert (done.returncode, done.stderr) == (4, "hive: no C compiler: CC names no-such-cc, which is not a program\n")


def test_no_text_of_a_model_reaches_c():
    text = "// zqx\nchannel zqx1; byte zqx2[2];\nprocess zqx3 { state zqx4; init zqx4; assert zqx4: zqx2[0] == 0;"
    text += "trans zqx4 -> zqx4 { sync zqx1!; effect zqx2[1] = 1; }; } system async;"
    assert "zqx" not in load(Source("zqx.dve", text), "dve", "zqx3.zqx4").native_code().generated
