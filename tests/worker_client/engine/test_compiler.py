"""The cache of compiled models."""

import importlib.util
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from tests.cluster import is_alive, until
from tests.commands import HIVE, hive, hive_json
from tests.models import counters
from worker_client.engine import cache
from worker_client.engine.toolchain import find_compiler
from worker_client.languages import load
from worker_client.text.source import Source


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
    # The model, and the handler of crashes.
    assert log.read_text() == "call\n" * 2


def test_a_damaged_cache_is_rebuilt(model):
    assert hive_json("explore", model)["states"] == 9
    for path in (model.parent / "cache").glob("*.[sp][oy]"):
        os.truncate(path, 200)
    assert hive_json("explore", model)["states"] == 9


def test_a_missing_compiler_is_named(model, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    done = hive("explore", model)
    assert (done.returncode, done.stderr) == (4, "hive: no C compiler: CC names no-such-cc, which is not a program\n")


def write_program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_another_compiler_does_not_get_the_cached_code(model, monkeypatch):
    assert hive_json("explore", model)["states"] == 9
    monkeypatch.setenv("CC", write_program(model.with_name("other-cc"), "exit 7"))
    assert "failed with exit code 7" in hive("explore", model).stderr


def test_a_compiler_is_known_by_its_flags_and_files_also_behind_a_wrapper(tmp_path, monkeypatch):
    identities = set()
    for flags, text in [("", "old"), ("-m32", None), ("", "newer"), ("", None)]:
        if text:
            write_program(tmp_path / "cc", text)
        monkeypatch.setenv("CC", f"env {tmp_path}/cc {flags}")
        identities.add(find_compiler().identity)
    assert len(identities) == 3


def test_a_machine_with_no_compiler_uses_a_shared_cache(model, monkeypatch):
    assert hive_json("explore", model)["states"] == 9
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(model.parent))
    assert hive_json("explore", model)["states"] == 9


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_compile_leaves_no_process_and_no_draft(cluster, model, monkeypatch, number):
    pids = model.with_name("pids")
    slow = f': > "$TMPDIR/part.s"; sleep 600 & echo $$ $! >> {pids}; wait'
    monkeypatch.setenv("CC", write_program(model.with_name("slow-cc"), slow))
    explore = cluster.start("explore", model)
    # The handler of crashes is compiled beside the model.
    until(lambda: pids.exists() and len(pids.read_text().splitlines()) == 2)
    explore.send_signal(number)
    explore.wait()
    until(lambda: not any(map(is_alive, pids.read_text().split())))
    assert list((model.parent / "cache").glob("draft-*")) == []


def test_a_temporary_folder_that_others_may_write_to_is_not_used(tmp_path, monkeypatch):
    folders = [cache._Folder(tmp_path / name, in_public_place=True) for name in ("open", "private")]
    folders[0].path.mkdir()
    folders[0].path.chmod(0o777)
    monkeypatch.setattr(cache, "_folders", lambda: folders)
    assert cache.cached("a.so", lambda draft, _: draft.write_text("code"), Path).parent == tmp_path / "private"


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["cc", "zig"])
@pytest.mark.parametrize("options", ["ro", "noexec", "size=4k", "size=96k", "nr_inodes=8"])
def test_a_home_that_is_read_only_noexec_or_full_is_passed_over(model, monkeypatch, compiler, options):
    if os.geteuid() != 0:
        pytest.skip("needs root, for a mount namespace")
    if not (shutil.which("cc") if compiler == "cc" else importlib.util.find_spec("ziglang")):
        pytest.skip(f"needs {compiler}")
    home, spare = model.with_name("home"), model.with_name("spare")
    for folder in (home, spare):
        folder.mkdir()
    for name in ("HIVE_CACHE", "XDG_CACHE_HOME", "CC"):
        monkeypatch.delenv(name, raising=False)
    path = os.environ["PATH"] if compiler == "cc" else spare
    script = f'mount -t tmpfs -o {options} none {home}; HOME={home} TMPDIR={spare} PATH="{path}" exec "$@"'
    command = ["unshare", "--mount", "sh", "-ec", script, "sh", *HIVE, "explore", model]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    # The model, and the crash handler unless that fits at home.
    assert len(list(spare.glob("hive-cache-0/*.so"))) in ((1, 2) if options == "size=96k" else (2,))


def test_no_text_of_a_model_reaches_c():
    text = "// zqx\nchannel zqx1; byte zqx2[2];\nprocess zqx3 { state zqx4; init zqx4; assert zqx4: zqx2[0] == 0;"
    text += "trans zqx4 -> zqx4 { sync zqx1!; effect zqx2[1] = 1; }; } system async;"
    assert "zqx" not in load(Source("zqx.dve", text), "dve", "zqx3.zqx4").native_code().generated


def test_the_c_sources_are_read_under_an_ascii_locale(model, monkeypatch):
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    assert hive_json("check", model, "--ltl", "[] <> true")["verdict"] == "holds"
