"""Real workers pass states through a data directory. Whatever goes wrong with it, no count is wrong."""

import contextlib
import os
import shutil
import signal

import pytest

from tests.cluster import children, events, halted_when, until
from tests.commands import hive, hive_json
from tests.models import write_counters

LIMIT = 130
HANDOFF = ("--strategy", "handoff")


@pytest.fixture
def model(tmp_path):
    return write_counters(tmp_path, 3, LIMIT)


def assert_exact(result):
    assert (result["verdict"], result["states"], result["transitions"]) == ("holds", LIMIT**3, 3 * LIMIT**3)


def segments(folder):
    return sorted(folder.glob("*/*.segment"))


def test_no_state_passes_through_the_hive_and_nothing_is_left(cluster, model, tmp_path):
    cluster.serve("--state-dir", tmp_path / "state", "--data-dir", tmp_path / "data")
    cluster.worker(processes=3)
    assert_exact(cluster.ask_json("submit", model, *HANDOFF, "--audit", "--wait"))
    load = cluster.ask_json("status")["load"]
    assert load["received_bytes"] == load["sent_bytes"] == 0 < min(load["written_bytes"], load["read_bytes"])
    until(lambda: not any((tmp_path / "data").iterdir()))


def test_segments_are_as_open_as_the_directory_whatever_the_umasks(cluster, tmp_path):
    (data := tmp_path / "data").mkdir()
    data.chmod(0o3770)
    cluster.serve("--data-dir", data, umask=0o077)
    cluster.submit(write_counters(tmp_path, 4, 1000), *HANDOFF)
    cluster.worker(umask=0o077)
    segment = until(lambda: [path for path in segments(data) if path.stat().st_size])[0]
    assert [path.stat().st_mode & 0o7777 for path in (segment.parent, segment)] == [0o2770, 0o640]


def test_a_hive_that_has_lost_its_data_directory_passes_the_states_itself(cluster, tmp_path):
    daemon = cluster.serve("--data-dir", tmp_path / "data")
    (tmp_path / "data").rmdir()
    cluster.worker()
    assert cluster.ask_json("submit", write_counters(tmp_path, 3, 60), *HANDOFF, "--wait")["states"] == 60**3
    assert "cannot make the run's folder" in events(daemon, "states go through the Hive")[0]["reason"]


@pytest.mark.parametrize(("view", "cause"), [("none", "does not see"), ("copy", "not the same one")])
def test_a_worker_with_another_directory_takes_part_through_the_hive(cluster, tmp_path, view, cause):
    daemon = cluster.serve("--data-dir", tmp_path / "data")
    run = cluster.submit(write_counters(tmp_path, 4, 1000), *HANDOFF)
    if view == "copy":
        (tmp_path / "other" / run).mkdir(parents=True)
    cluster.worker("--data-dir", tmp_path / "other")
    until(lambda: events(daemon, "states go through the Hive"))
    status = until(lambda: (status := cluster.ask_json("status"))["load"]["received_bytes"] and status)
    assert [worker["path"] for worker in status["workers"]] == ["hive"]
    assert cause in status["workers"][0]["detour"]
    assert any(cause in note for note in status["runs"][0]["progress"]["notes"])


def test_both_kinds_of_worker_together_count_exactly(cluster, model, tmp_path):
    cluster.serve("--data-dir", tmp_path / "data")
    cluster.worker(processes=2)
    cluster.worker("--data-dir", tmp_path / "elsewhere", processes=2)
    until(lambda: len(cluster.ask_json("status")["workers"]) == 4)
    assert_exact(cluster.ask_json("submit", model, *HANDOFF, "--audit", "--wait"))


def test_a_worker_that_returns_after_its_lease_does_no_harm(cluster, model, tmp_path):
    cluster.serve("--data-dir", tmp_path / "data", "--lease", 1)
    run, late = cluster.submit(model, *HANDOFF), cluster.worker()
    with halted_when(late, lambda: sum(path.stat().st_size for path in segments(tmp_path / "data")) > 1000):
        (process,) = children(late.pid)
    os.kill(process, signal.SIGSTOP)
    until(lambda: not cluster.ask_json("status")["workers"])
    cluster.worker()
    with contextlib.suppress(ProcessLookupError):
        os.kill(process, signal.SIGCONT)
    assert_exact(cluster.ask_json("result", run, "--wait"))


@pytest.fixture
def unfinished(model, tmp_path):
    """The words that resume a run which its disk limit has stopped."""
    words = ["check", model, *HANDOFF, "--workers", 2, "--state-dir", tmp_path / "state"]
    words += ["--data-dir", tmp_path / "data"]
    assert "--disk" in hive_json(*words, "--disk", "20K")["reason"]
    return words


def test_a_run_resumes_from_its_segments_and_only_from_its_own(unfinished, tmp_path):
    done = hive(*unfinished[:-1], tmp_path / "other")
    assert (done.returncode, "give the --data-dir" in done.stderr) == (4, True)
    assert_exact(hive_json(*unfinished))
    # A writer of the first sitting may have been ended before its first block. Nothing proves that file to be Hive's.
    assert [path for path in segments(tmp_path / "data") if path.stat().st_size] == []


@pytest.mark.parametrize("damage", ["missing", "short", "changed"])
def test_a_damaged_segment_is_named_and_the_run_goes_on_once_it_is_restored(unfinished, tmp_path, damage):
    backup = shutil.copytree(tmp_path / "data", tmp_path / "backup")
    for path in segments(tmp_path / "data"):
        data = path.read_bytes()
        path.unlink()
        if damage != "missing":
            path.write_bytes(data[:5] if damage == "short" else bytes(len(data)))
    done = hive(*unfinished)
    assert done.returncode == 4
    assert ".segment is damaged" in done.stderr
    shutil.copytree(backup, tmp_path / "data", dirs_exist_ok=True)
    assert_exact(hive_json(*unfinished))


def test_check_clears_what_a_killed_one_left_in_the_temporary_folder_and_spares_a_daemon(cluster, model, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    environment, endless = os.environ | {"TMPDIR": str(scratch)}, write_counters(tmp_path, 4, 1000, "endless.dve")
    killed = cluster.start("check", endless, *HANDOFF, "--workers", 1, env=environment, start_new_session=True)
    until(lambda: list(scratch.glob("hive-data-*/*/*.segment")))
    os.killpg(killed.pid, signal.SIGKILL)
    cluster.serve("--data-dir", data := scratch / "hive-data-daemon")
    (data / "notes").touch()
    assert_exact(hive_json("check", model, *HANDOFF, env=environment))
    assert (list(scratch.glob("hive-data-*")), (data / "notes").exists()) == ([data], True)


def test_a_file_is_no_data_directory(model):
    done = hive("check", model, *HANDOFF, "--data-dir", model)
    assert (done.returncode, "is not a directory" in done.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(("has_directory", "strategy"), [(False, "informed"), (True, "handoff")])
def test_auto_takes_informed_where_many_workers_have_no_directory(cluster, tmp_path, has_directory, strategy):
    process = "process P{} {{ byte n; state s; init s; trans s -> s {{ effect n = n + (n < 6); }}; }}\n"
    (tmp_path / "m.dve").write_text("".join(map(process.format, range(8))) + "system async;")
    server = cluster.serve(*("--data-dir", tmp_path / "data") * has_directory)
    cluster.worker("--memory", "200M", processes=16)
    until(lambda: len(events(server, "worker joined")) == 16)
    result = cluster.ask_json("submit", tmp_path / "m.dve", "--audit", "--wait")
    assert (result["verdict"], result["states"]) == ("holds", 7**8)
    assert result["notes"][0].startswith(f"chose {strategy}")
