import asyncio
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import hive_service
from hive_service import InputError, Result, RunError
from hive_service.api import keywords
from hive_service.cli.main import _parse
from tests.cluster import children, is_alive, until, write_token
from tests.commands import EXAMPLES
from tests.models import write_counters

DEADLOCKS = EXAMPLES / "bank-locks.dve"
HOLDS = EXAMPLES / "bank-ordered.dve"
ENDLESS = {"strategy": "handoff", "subsystem": ["C0"], "workers": 2}


@pytest.fixture
def endless(tmp_path):
    return write_counters(tmp_path, 6, 200)


def descendants(pid):
    return [found for child in children(pid) for found in (child, *descendants(child))]


def whole_family(pid, known=()):
    """The command and its two search processes, once all three run."""
    return until(lambda: len(found := set(descendants(pid)) - set(known)) >= 3 and is_searching(found) and found)


def is_searching(pids):
    # Unlike a compiler, a search process leads a process group of its own.
    try:
        return all(os.getpgid(pid) == pid for pid in pids)
    except ProcessLookupError:
        return False


def test_importing_the_package_loads_none_of_the_api():
    code = "import sys, hive_service; print(*(m for m in sys.modules if m.startswith(('hive', 'proto', 'asyncio'))))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["hive_service"]
    assert all(getattr(hive_service, name).__name__ == name for name in hive_service.__all__)


def test_a_violation_is_a_result_and_can_be_saved(tmp_path):
    result = hive_service.explore(DEADLOCKS, save_trace=tmp_path / "t.aut")
    assert isinstance(result, Result)
    assert (result.verdict, result.violation.kind, len(result.violation.trace)) == ("violated", "deadlock", 2)
    assert (tmp_path / "t.aut").read_text().startswith("des (0,2,3)")


def test_options_reach_the_run():
    result = hive_service.check(DEADLOCKS, deadlock=False, strategy="handoff", subsystem=["Bob"], workers=1, seed=None)
    assert (result.verdict, result.strategy, result.subsystem) == ("holds", "handoff", ["Bob"])
    assert result.deadlocks > 0


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("check", keywords.CheckCall),
        ("explore", keywords.ExploreCall),
        ("submit", keywords.SubmitCall),
        ("result", keywords.FetchCall),
    ],
)
def test_the_keywords_of_a_call_are_the_options_of_its_command(command, call):
    _, arguments = _parse([command, "1"])
    assert call.options.keys() - {"progress"} == arguments.options.keys() - {"json"}


def test_a_keyword_means_what_its_option_means(tmp_path):
    words = ["--no-deadlock", "--no-merge", "--memory=1G", "--subsystem=A,B", "--ltl=p", "--ltl=q", "-DN=2", "--seed=7"]
    _, parsed = _parse(["check", str(HOLDS), *words, f"--state-dir={tmp_path}"])
    given = {"deadlock": False, "merge": False, "memory": 1 << 30, "subsystem": ["A", "B"], "ltl": ["p", "q"]}
    call = keywords.CheckCall(HOLDS, **given, define="N=2", seed=7, state_dir=tmp_path)
    assert {**vars(call), "json": False} == {**vars(parsed), "progress": False}


@pytest.mark.parametrize("wrong", [{"invarient": "a < 3"}, {"deadlock": "no"}, {"action": ["a", "b"]}])
def test_a_wrong_option_is_refused_and_never_ignored(wrong):
    with pytest.raises(TypeError, match=next(iter(wrong))):
        hive_service.check(HOLDS, **wrong)


@pytest.mark.parametrize(("given", "waits"), [({}, True), ({"wait": None}, True), ({"wait": False}, False)])
def test_a_fetch_waits_unless_told_not_to(given, waits):
    assert keywords.FetchCall("1", **given).wait == waits


def test_a_bad_model_raises_the_message_of_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "-bad.dve").write_text("byte x\nsystem async;")
    with pytest.raises(InputError, match=r"\A-bad.dve:1:7: expected ';'.*\n +byte x\n +\^\Z"):
        hive_service.explore("-bad.dve")


def test_a_bad_value_raises_its_cause_with_no_usage_text():
    with pytest.raises(InputError, match=r"\Aargument --memory: 'lots' is not a size"):
        hive_service.check(HOLDS, memory="lots")


def test_a_label_pasted_as_a_pattern_is_refused_with_the_pattern_that_was_meant():
    with pytest.raises(InputError, match=re.escape(r"write 'cross\(false\)'")):
        hive_service.check(EXAMPLES / "crossing.mcrl2", action="cross(false)")


def test_a_script_needs_no_main_guard_and_may_sit_beside_modules_named_like_ours(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "json.py").write_text("raise SystemExit(1)")
    script = tmp_path / "script.py"
    script.write_text(
        f"import hive_service\nprint('once')\nprint(hive_service.check({str(HOLDS)!r}, strategy='handoff').states)"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path / "work", capture_output=True, text=True, check=False)
    assert (done.stdout.split(), done.stderr) == (["once", "29"], "")


async def test_blocking_calls_work_under_a_running_loop_and_in_threads():
    assert hive_service.explore(HOLDS).states == 29
    with ThreadPoolExecutor() as threads:
        assert [r.verdict for r in threads.map(hive_service.explore, [HOLDS, DEADLOCKS])] == ["holds", "violated"]


async def test_async_calls_run_side_by_side():
    results = await asyncio.gather(hive_service.check_async(HOLDS), hive_service.explore_async(DEADLOCKS))
    assert [result.verdict for result in results] == ["holds", "violated"]


def test_progress_is_passed_on_only_when_asked_for(tmp_path, capsys):
    for progress in (False, True):
        hive_service.explore(HOLDS, save_trace=tmp_path / "t.svg", progress=progress)
        assert ("no counterexample" in capsys.readouterr().err) == progress


async def test_cancelling_leaves_no_process_behind(endless):
    before = descendants(os.getpid())
    task = asyncio.create_task(hive_service.check_async(endless, **ENDLESS))
    family = await asyncio.to_thread(whole_family, os.getpid(), before)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert not any(map(is_alive, family))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_its_caller(cluster, endless, number):
    code = (
        "import signal, hive_service; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"hive_service.check({str(endless)!r}, **{ENDLESS})"
    )
    caller = cluster.start(command=[sys.executable, "-c", code])
    family = whole_family(caller.pid)
    caller.send_signal(number)
    assert caller.wait() == -number
    assert until(lambda: not any(map(is_alive, family)))


async def test_a_command_that_is_killed_gives_an_error_and_no_verdict(endless):
    before = descendants(os.getpid())
    task = asyncio.create_task(hive_service.check_async(endless, **ENDLESS))
    family = await asyncio.to_thread(whole_family, os.getpid(), before)
    (command,) = family & set(children(os.getpid()))
    os.kill(command, signal.SIGKILL)
    with pytest.raises(RunError, match="signal 9"):
        await task
    assert until(lambda: not any(map(is_alive, family)))


async def test_a_submitted_run_is_fetched_once_a_worker_has_done_it(cluster, tmp_path):
    token = write_token(tmp_path)
    cluster.access = ["--token-file", token]
    cluster.serve(*cluster.access)
    where = {"hive": cluster.address, "token_file": token}
    first = hive_service.submit(HOLDS, strategy="handoff", **where)
    second = await hive_service.submit_async(DEADLOCKS, strategy="handoff", **where)
    with pytest.raises(RunError, match="queued"):
        hive_service.fetch_result(first, wait=False, **where)
    cluster.worker()
    assert hive_service.fetch_result(first, **where).states == 29
    assert (await hive_service.fetch_result_async(second, **where)).verdict == "violated"
