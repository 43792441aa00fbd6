import asyncio
import threading

from hive_service.store.data import DataDirectory
from hive_service.store.records import RunRecord
from hive_service.store.store import Store
from protocol.runs import RunSpec

ENDED = RunRecord(spec=RunSpec(strategy="handoff"), submitted=1, ended=2)


async def test_commits_go_on_while_the_data_directory_does_not_answer(tmp_path, monkeypatch):
    answers = threading.Event()
    create = DataDirectory.create_folder
    monkeypatch.setattr(DataDirectory, "create_folder", lambda self, run: answers.wait() and create(self, run))
    store = Store(tmp_path / "state", data=tmp_path / "data")
    runs = [f"{number:08x}" for number in range(40)]
    try:
        creations = [store.data.create_folder(run) for run in runs]
        for run in runs:
            store.save(run, ENDED)
        await asyncio.wait_for(store.committed(), 60)
        assert not any(creation.done() for creation in creations)
    finally:
        answers.set()
        await store.close()
    # The folders were made after their runs had ended.
    assert list((tmp_path / "data").iterdir()) == []
