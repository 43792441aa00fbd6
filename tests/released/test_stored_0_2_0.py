"""What release 0.2.0 stored opens whole, and its unfinished runs go on to the exact counts.

`0.2.0.tar.xz` was written by that release, and has the models too. The `counters` are three counters modulo 60.
Its schedule was set to short jobs and early cuts, so that such small runs have several regions. Some of the journals
begin with a checkpoint.

| In it | Written by |
| --- | --- |
| `shared`, `shared-data` | `hive serve --data-dir`, killed, with finished runs and unfinished ones of every strategy |
| `relayed` | the same with no data directory, so the blocks went through the Hive |
| `shared.json`, `relayed.json` | `hive status` of each of their runs, just before the kill |
| `check-dve` | `hive check --strategy handoff --workers 3`, stopped by `--disk` |
| `check-finished` | `hive check bank-locks.dve` |
| `check-fair` | `hive check fair_rendezvous_receiver.pml --fair`, which wrongly held |
| `check-condition` | `hive check cpp_if_remainder.pml`, which wrongly held |
| `counters.sw?` | `hive prepare --subsystem C0` |
"""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from hive_service.store.data import DataDirectory
from hive_service.store.store import Store
from tests.cluster import until
from tests.commands import hive_json
from tests.released.test_stored import has_note, with_the_keys_of

STATES = 60**3
EXACT = ("holds", STATES, 3 * STATES)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    with tarfile.open(Path(__file__).with_name("0.2.0.tar.xz")) as archive:
        archive.extractall(tmp_path / "stored", filter="data")
    monkeypatch.chdir(tmp_path / "stored")
    return tmp_path / "stored"


def counts(result):
    return result["verdict"], result["states"], result["transitions"]


def statuses(daemon):
    return json.loads(Path(f"{daemon}.json").read_text())


def resumed(cluster, daemon, *words):
    """The results by name, after checking that no stored work or result is lost on the way."""
    before = statuses(daemon)
    cluster.serve("--state-dir", daemon, *words)
    opened = {status["run"]: status for status in cluster.ask_json("status")["runs"]}
    unfinished = {name: status for name, status in before.items() if status["result"] is None}
    for name, status in unfinished.items():
        then, now = status["progress"], opened[status["run"]]["progress"]
        assert "handoff" not in name or len(then["strip"]) >= 3
        # That release did not count the jobs of solvers.
        assert now["jobs"] >= then["jobs"] and now["states"] == then["states"], name
    cluster.worker(processes=2)
    results = {name: cluster.ask_json("result", status["run"], "--wait") for name, status in before.items()}
    for name in before.keys() - unfinished.keys():
        assert with_the_keys_of(before[name]["result"], results[name]) == before[name]["result"]
    assert not any(has_note(result, "started again") for result in results.values())
    return results


def test_a_daemon_with_a_data_directory_keeps_its_results_and_ends_its_runs_exactly(stored, cluster):
    results = resumed(cluster, "shared", "--data-dir", "shared-data")
    for name in ("dve handoff", "dve handoff audit", "mcrl2 handoff", "promela handoff"):
        assert counts(results[name]) == EXACT, name
    assert (results["dve informed"]["strategy"], *counts(results["dve informed"])[:2]) == ("informed", *EXACT[:2])
    assert (results["dve swarm"]["strategy"], results["dve swarm"]["verdict"]) == ("swarm", "inconclusive")
    # The only bad state has all three counters at 59, so the path to it leads through the stored regions.
    assert len(results["dve handoff violated"]["violation"]["trace"]) >= 3 * 59
    for name, verdicts in {"dve": ["holds", "violated"], "mcrl2": ["holds", "holds"]}.items():
        result = results[f"{name} handoff requirements"]
        assert ([decision["verdict"] for decision in result["requirements"]], result["states"]) == (verdicts, STATES)
    until(lambda: not any((stored / "shared-data").iterdir()))


def test_a_daemon_whose_blocks_went_through_the_hive_ends_its_runs_exactly(stored, cluster):
    assert len(list(stored.glob("relayed/*.blocks"))) == 3
    assert [counts(result) for result in resumed(cluster, "relayed").values()] == [EXACT] * 3
    assert list(stored.glob("relayed/*.blocks")) == []


def test_check_goes_on_with_an_unfinished_run_and_repeats_a_finished_one(stored):
    assert list(stored.glob("check-dve/data/*/*.segment"))
    result = hive_json("check", "counters.dve", "--strategy", "handoff", "--state-dir", "check-dve")
    assert (counts(result), has_note(result, "started again")) == (EXACT, False)
    assert list(stored.glob("check-dve/data/*")) == []
    result = hive_json("check", "bank-locks.dve", "--state-dir", "check-finished")
    assert (result["violation"]["kind"], result["notes"]) == ("deadlock", [])


@pytest.mark.parametrize(
    "words",
    ["fair_rendezvous_receiver.pml --fair --state-dir check-fair", "cpp_if_remainder.pml --state-dir check-condition"],
)
def test_check_does_not_repeat_a_holds_of_a_misread_promela_model(stored, words):
    result = hive_json("check", *words.split())
    assert (result["verdict"], has_note(result, "started again")) == ("violated", True)


@pytest.mark.parametrize("name", ["dve deadlock", "dve requirements", "mcrl2 requirements", "promela violated"])
def test_a_saved_counterexample_replays(stored, name):
    result = statuses("shared")[name]["result"]
    (stored / "result.json").write_text(json.dumps(result))
    replayed = hive_json("replay", result["model"], "result.json")["violation"]
    assert with_the_keys_of(result["violation"]["trace"], replayed["trace"]) == result["violation"]["trace"]


def test_its_subsystem_files_serve_a_run(stored, cluster):
    hive = cluster.serve("counters", "--audit", "--json")
    cluster.worker("counters.dve")
    hive.wait()
    assert counts(json.loads(hive.output.read_text()))[:2] == EXACT[:2]


async def test_its_leftovers_prove_themselves_and_are_swept(stored):
    leftovers = [Path(shutil.copy(path, "check-finished")) for path in stored.glob("relayed/*.blocks")]
    store = Store(stored / "check-finished")
    store.runs()
    await store.close()
    assert [path.exists() for path in leftovers] == [False] * 3
    data = DataDirectory(stored / "shared-data")
    for folder in list(data.path.iterdir()):
        data.delete_folder(folder.name)
    assert list(data.path.iterdir()) == []
