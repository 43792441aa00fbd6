"""What release 0.1.0 stored opens whole, and work that rests on a misread model is never built on.

`0.1.0.tar.xz` was written by that release, and has the models too.

| In it | Written by |
| --- | --- |
| `daemon`, `daemon.json` | `hive serve`, killed; the status of each of its runs just before |
| `check-dve`, `check-misread` | `hive check --strategy handoff`, stopped by `--disk` |
| `check-finished` | `hive check bank-locks.dve` |
| `check-wrong-holds` | `hive check action_in_multi_action.mcrl2 --action ring` |
| `counters.sw?`, `misread.sw?` | `hive prepare` |
| `sub-counters`, `sub-misread` | `hive serve SUB`, stopped after a few jobs |
"""

import json
import tarfile
from pathlib import Path

import pytest

from hive_service.store.store import Store
from protocol.errors import RunError
from tests.commands import hive_json

COUNTER_STATES = 40**3


@pytest.fixture
def stored(tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name("0.1.0.tar.xz")) as archive:
        archive.extractall(tmp_path / "stored", filter="data")
    monkeypatch.chdir(tmp_path / "stored")
    return tmp_path / "stored"


def has_note(result, words):
    return any(words in note for note in result["notes"])


def with_the_keys_of(old, new):
    """Later releases add keys, at any depth."""
    if isinstance(old, dict):
        return {key: with_the_keys_of(old[key], new[key]) for key in old}
    if isinstance(old, list):
        return [with_the_keys_of(*pair) for pair in zip(old, new, strict=True)]
    return new


def test_a_daemon_keeps_its_results_resumes_what_it_can_and_starts_the_rest_again(stored, cluster):
    before = json.loads((stored / "daemon.json").read_text())
    cluster.serve("--state-dir", "daemon")
    for name in ("dve handoff", "dve informed"):
        assert cluster.ask_json("status", before[name]["run"])["progress"]["jobs"] == before[name]["progress"]["jobs"]
    assert cluster.ask_json("status", before["mcrl2 handoff"]["run"])["progress"]["jobs"] == 0
    cluster.worker()
    now = {name: cluster.ask_json("result", status["run"], "--wait") for name, status in before.items()}

    for name, status in before.items():
        if status["result"] is not None:
            stored_result = status["result"] | {"notes": []}
            assert with_the_keys_of(stored_result, now[name] | {"notes": []}) == stored_result
    assert now["dve violated"]["notes"] == []
    assert has_note(now["mcrl2 wrongly holds"], "release 0.1.0, which misread some models")
    assert has_note(now["mcrl2 wrongly violated"], "does not replay")

    assert (now["dve handoff"]["verdict"], now["dve handoff"]["states"]) == ("holds", COUNTER_STATES)
    assert (now["dve informed"]["verdict"], now["dve informed"]["strategy"]) == ("holds", "informed")
    assert now["mcrl2 handoff"]["violation"]["kind"] == "deadlock"
    assert (now["mcrl2 queued"]["verdict"], now["mcrl2 queued"]["strategy"]) == ("holds", "informed")
    restarted = {name for name, result in now.items() if has_note(result, "started again")}
    assert restarted == {"mcrl2 handoff", "mcrl2 queued"}


@pytest.mark.parametrize("name", ["dve violated", "mcrl2 violated"])
def test_a_saved_counterexample_replays(stored, name):
    result = json.loads((stored / "daemon.json").read_text())[name]["result"]
    (stored / "result.json").write_text(json.dumps(result))
    replayed = hive_json("replay", result["model"], "result.json")["violation"]
    assert [step["changes"] for step in replayed["trace"]] == [step["changes"] for step in result["violation"]["trace"]]


def test_check_goes_on_with_an_unfinished_run_and_repeats_a_finished_one(stored):
    result = hive_json("check", "counters.dve", "--strategy", "handoff", "--state-dir", "check-dve")
    assert (result["verdict"], result["states"]) == ("holds", COUNTER_STATES)
    assert not has_note(result, "started again")
    result = hive_json("check", "bank-locks.dve", "--state-dir", "check-finished")
    assert (result["violation"]["kind"], result["notes"]) == ("deadlock", [])


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        (["misread.mcrl2", "--strategy", "handoff", "--state-dir", "check-misread"], "deadlock"),
        (["action_in_multi_action.mcrl2", "--action", "ring", "--state-dir", "check-wrong-holds"], "action"),
    ],
)
def test_check_starts_again_where_the_model_may_have_been_misread(stored, words, kind):
    result = hive_json("check", *words)
    assert result["violation"]["kind"] == kind
    assert has_note(result, "started again")
    assert hive_json("check", *words)["notes"] == result["notes"]


@pytest.mark.parametrize(("model", "verdict"), [("counters.dve", "holds"), ("misread.mcrl2", "violated")])
def test_a_run_of_subsystem_files_learns_from_its_first_worker_whether_it_can_go_on(stored, cluster, model, verdict):
    name = Path(model).stem
    hive = cluster.serve(name, "--state-dir", f"sub-{name}", "--json")
    cluster.worker(model)
    hive.wait()
    result = json.loads(hive.output.read_text())
    assert result["verdict"] == verdict
    assert has_note(result, "started again") == (verdict == "violated")


@pytest.mark.parametrize("share", [0, 0.2, 0.5, 0.8])
def test_damage_to_a_log_with_no_tally_is_found_too(stored, share):
    log = stored / "daemon" / "hive.sqlite-wal"
    data = bytearray(log.read_bytes())
    data[int(share * len(data))] ^= 1
    log.write_bytes(data)
    blocks = sorted(log.parent.glob("*.blocks"))
    with pytest.raises(RunError, match=r"hive\.sqlite-wal is damaged"):
        Store(log.parent)
    assert log.read_bytes() == data
    assert sorted(log.parent.glob("*.blocks")) == blocks != []
