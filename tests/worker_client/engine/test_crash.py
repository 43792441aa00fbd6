"""A crash of native code gives exit code 4 and a message, and does not stay in the cache."""

import os
import shutil
import signal
from pathlib import Path

import pytest

import hive_service
from protocol.errors import RunError
from tests.cluster import events, until
from tests.commands import hive, hive_json
from tests.daemons import HANDOFF
from tests.models import write_counters

FLAGS = f"-O0 -include {Path(__file__).with_name('crashing.h')}"
SEGMENTATION_FAULT = f"hive: native code crashed ({signal.strsignal(signal.SIGSEGV)})"


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    """A folder with a model, and a cache that has its draft."""
    folder = tmp_path_factory.mktemp("warm")
    environment = os.environ | {"HIVE_CACHE": str(folder / "cache"), "HIVE_CFLAGS": FLAGS}
    assert hive_json("check", write_counters(folder, 2, 3), env=environment)["states"] == 9
    return folder


@pytest.fixture
def crash(warm, tmp_path, monkeypatch):
    def arrange(where, how="null"):
        monkeypatch.setenv("CRASH_WHERE", where)
        monkeypatch.setenv("CRASH_HOW", str(how))
        return warm / "counters.dve"

    shutil.copytree(warm / "cache", tmp_path / "cache", ignore=shutil.ignore_patterns("zig"))
    monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(warm / "cache" / "zig"))
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HIVE_CFLAGS", FLAGS)
    monkeypatch.setenv("CRASH_TEST", str(os.getpid()))
    return arrange


def libraries(folder):
    return {path.name for path in (folder / "cache").glob("*.so")}


@pytest.mark.parametrize(
    ("where", "how", "number"),
    [
        ("loading", "null", signal.SIGSEGV),
        ("command", "null", signal.SIGSEGV),
        ("command", "overflow", signal.SIGSEGV),
        ("command", "abort", signal.SIGABRT),
        *(("command", int(number), number) for number in (signal.SIGBUS, signal.SIGILL, signal.SIGFPE, signal.SIGTRAP)),
    ],
)
def test_a_crash_of_the_command_is_named_and_its_libraries_go(crash, tmp_path, where, how, number):
    (tmp_path / "cache" / "mine.so").write_text("not Hive's")
    before = libraries(tmp_path)
    done = hive("check", crash(where, how))
    assert (done.returncode, done.stdout) == (4, "")
    assert done.stderr.startswith(f"hive: native code crashed ({signal.strsignal(number)})")
    assert "mine.so" in libraries(tmp_path)
    # While it loads its first library, the process has not come to the model's.
    assert len(libraries(tmp_path)) == (len(before) - 1 if where == "loading" else 1)


def test_the_next_run_compiles_afresh(crash):
    assert hive("check", crash("command")).returncode == 4
    assert hive_json("check", crash("nowhere"))["states"] == 9


@pytest.mark.parametrize("how", ["null", "overflow"])
def test_a_crash_of_the_thread_that_solves_a_game_ends_the_command(crash, tmp_path, how):
    (tmp_path / "loop.aut").write_text('des (0,1,1)\n(0,"a",0)\n')
    (tmp_path / "ends.mcf").write_text("mu X . [a] X")
    crash("thread", how)
    done = hive("check", tmp_path / "loop.aut", "--formula", tmp_path / "ends.mcf")
    assert done.returncode == 4
    assert SEGMENTATION_FAULT in done.stderr


@pytest.mark.parametrize(("where", "how", "words"), [("child", "null", ()), ("child", "null", HANDOFF)])
def test_a_crash_of_a_search_process_ends_the_command(crash, tmp_path, where, how, words):
    crash(where, how)
    done = hive("check", write_counters(tmp_path, 3, 100), "--workers", 2, *words)
    assert (done.returncode, done.stdout) == (4, "")
    assert SEGMENTATION_FAULT in done.stderr
    assert done.stderr.endswith("hive: the native code of a search process crashed\n")


def test_the_api_raises_a_run_error(crash):
    with pytest.raises(RunError, match="native code crashed"):
        hive_service.check(crash("command"))


@pytest.mark.slow
def test_a_run_that_crashes_every_search_process_ends_and_the_worker_stays(crash, cluster, tmp_path):
    crash("child")
    cluster.serve()
    worker = cluster.worker()
    done = cluster.ask("submit", write_counters(tmp_path, 3, 40), *HANDOFF, "--wait")
    assert done.returncode == 4
    assert "killed 5 search processes" in done.stderr
    assert SEGMENTATION_FAULT in worker.log.read_text()
    assert until(lambda: events(worker, "search process ended"))[0]["cause"] == "a crash of native code"
    assert worker.poll() is None
