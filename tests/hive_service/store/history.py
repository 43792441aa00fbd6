"""A run's life in the store, with contents that can be checked from their position alone.

As a program, under `stop_at_write.c`, it lives that life once for each write, stopping there, in DIRECTORY/0, 1, ...
"""

import asyncio
import ctypes
import os
import random
import sys
from pathlib import Path

from hive_service.plans.journal import Entry
from hive_service.store.records import RunRecord
from hive_service.store.store import Store
from protocol.jobs import Feedback
from protocol.results import Result
from protocol.runs import RunSpec
from protocol.segments import pack_places
from protocol.tasks import AuditReport

RUN = "0a1b2c3d"
RECORD = RunRecord(spec=RunSpec(strategy="handoff"), submitted=1.0)
ENDED = RECORD.model_copy(update={"ended": 2.0, "result": Result(verdict="holds", exhaustive=True, strategy="handoff")})
ENTRIES = 6
STOPPED = 9


def blocks_of(number):
    return [random.Random(number * 10 + index).randbytes(3000 * index) for index in range(3)]


def add_entry(store, shelf, number):
    feedback = Feedback(lease=number, report=AuditReport(states=number))
    refs = store.append(shelf, blocks_of(number))
    store.journal(
        shelf, Entry(phase=0, ticket=[number], searches=1, feedback=feedback, places=pack_places(refs)), float(number)
    )


async def check_journal(store, shelf):
    """The number of entries, once each is known to be in its place with its blocks."""
    entries = list(store.replay(shelf))
    for number, entry in enumerate(entries):
        assert entry.ticket == [number]
        assert await store.read(shelf, entry.refs) == blocks_of(number)
    return len(entries)


async def live(directory, acknowledge=lambda: None, end=True):
    """Acknowledges the run, then each entry, then the result."""
    store = Store(directory)
    shelf = store.shelf(RUN)
    store.save(RUN, RECORD)
    store.when_committed(acknowledge)
    for number in range(ENTRIES):
        add_entry(store, shelf, number)
        store.when_committed(acknowledge)
        if number % 2:
            await store.flush()
    if end:
        store.save(RUN, ENDED)
        store.when_committed(acknowledge)
    await store.close()


def stop_at_each_write(root):
    stop, code = 0, STOPPED
    while code == STOPPED:
        if os.fork() == 0:
            tally = os.open(root / f"{stop}.acknowledged", os.O_WRONLY | os.O_CREAT)
            ctypes.c_int.in_dll(ctypes.CDLL(None), "writes_left").value = stop
            asyncio.run(live(root / str(stop), lambda tally=tally: os.write(tally, b".")))
            os._exit(0)
        code = os.waitstatus_to_exitcode(os.wait()[1])
        stop += 1
    return code


if __name__ == "__main__":
    sys.exit(stop_at_each_write(Path(sys.argv[1])))
