"""One flipped bit in the files of a killed Hive never loses an acknowledged run in silence."""

import random
import shutil

import pytest

from hive_service.server.hive import Hive
from hive_service.store.store import Store
from protocol.errors import RunError
from protocol.log import Silent
from tests.cluster import Cluster, events, until
from tests.commands import EXAMPLES
from tests.models import write_counters

FLIPS = 200


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """The directory, and each run's status just before the kill: two have ended, one has a journal, two wait."""
    folder = tmp_path_factory.mktemp("killed")
    endless = write_counters(folder, 4, 1000)
    with Cluster(folder) as cluster:
        hive = cluster.serve("--state-dir", folder / "state")
        runs = [cluster.submit(EXAMPLES / "bank-locks.dve"), cluster.submit(endless, "--strategy", "handoff")]
        worker = cluster.worker("--run", runs[1])
        until(lambda: cluster.ask_json("status", runs[1])["progress"]["jobs"] > 3)
        worker.kill()
        until(lambda: not cluster.ask_json("status")["workers"])
        runs += [cluster.submit(endless, "--strategy", "swarm", "--seed", seed) for seed in (1, 2)]
        runs.append(cluster.submit(EXAMPLES / "bank-locks.dve", "--no-deadlock"))
        statuses = {run: cluster.ask_json("status", run) for run in runs}
        hive.kill()
    return folder / "state", statuses


def contents(directory):
    """SQLite builds its index anew at each start, so that file holds nothing."""
    return {path.name: path.read_bytes() for path in directory.iterdir() if not path.name.endswith("-shm")}


def flip(path, offset, bit):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1 << bit
    path.write_bytes(data)


async def complaints(directory, statuses):
    """The errors of a Hive that starts there and reads every block. Each run with none is as it was acknowledged."""
    errors, store = [], Store(directory)
    try:
        hive = Hive(store, Silent())
        hive.resume_all()
        assert list(hive.runs) == list(statuses)
        for name, before in statuses.items():
            run = hive.runs[name]
            if run.record.failure is not None:
                errors.append(run.record.failure.error)
            elif before["result"] is not None:
                assert run.record.result.model_dump(mode="json") == before["result"]
            else:
                assert run.plan.progress().jobs == before["progress"]["jobs"]
                for entry in list(store.replay(store.shelf(name))):
                    await store.read(run.shelf, entry.refs)
    except RunError as error:
        errors.append(str(error))
    finally:
        await store.close()
    return errors


async def test_after_any_flipped_bit_every_run_is_there_or_an_error_names_the_file(killed, tmp_path):
    directory, statuses = killed
    files = sorted(path.name for path in directory.iterdir() if path.stat().st_size)
    assert len(files) == 5
    # Most of what a killed Hive has acknowledged is in the log.
    files += ["hive.sqlite-wal"] * 3
    chance, named = random.Random(1), set()
    for attempt in range(FLIPS):
        copy, name = shutil.copytree(directory, tmp_path / "copy"), files[attempt % len(files)]
        size = (copy / name).stat().st_size
        # Headers are a small part of a file, but each has its own way to go wrong.
        flip(copy / name, chance.randrange(size if attempt % 5 else 100), chance.randrange(8))
        before = contents(copy)
        try:
            errors = await complaints(copy, statuses)
        except RunError as refusal:
            errors = [str(refusal)]
            assert contents(copy) == before
        assert all(str(copy / name) in error for error in errors), (name, errors)
        assert all(contents(copy)[file] == before[file] for file in before if file.endswith(".blocks"))
        named |= {name} if errors else set()
        shutil.rmtree(copy)
    assert "hive.sqlite-wal" in named
    assert any(name.endswith(".blocks") for name in named)


async def test_without_the_tally_a_hive_goes_on_with_what_is_left(killed, tmp_path):
    directory, statuses = killed
    copy = shutil.copytree(directory, tmp_path / "copy")
    flip(copy / "hive.sqlite-wal", (copy / "hive.sqlite-wal").stat().st_size - 1, 0)
    with pytest.raises(RunError, match=r"delete .*acknowledged to go on without them"):
        Store(copy)
    (copy / "acknowledged").unlink()
    store = Store(copy)
    assert list(store.runs())[:4] == list(statuses)[:4]
    await store.close()


def test_a_restart_says_that_it_replays_a_journal(killed, cluster, tmp_path):
    directory, statuses = killed
    hive = cluster.serve("--state-dir", shutil.copytree(directory, tmp_path / "copy"))
    assert {(event["run"], event["percent"]) for event in events(hive, "replaying the journal")} >= {
        ([*statuses][1], 0)
    }
