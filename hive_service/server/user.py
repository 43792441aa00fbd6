"""The Hive's end of a user's connection: one reply to each request."""

import asyncio
import time

from hive_service.plans.plan import Plan
from hive_service.server.hive import Hive
from hive_service.server.outdated import is_outdated
from hive_service.server.run import Run
from protocol.connection import Connection
from protocol.errors import HiveError, InputError
from protocol.framing import Oversized
from protocol.messages import decode
from protocol.record import Record
from protocol.requests import (
    FROM_USER,
    Cancel,
    HiveReply,
    Inquire,
    Refused,
    Remove,
    Removed,
    RunReply,
    Submit,
)
from protocol.results import Failure


async def serve_user(hive: Hive, connection: Connection, release: str) -> None:
    """`release` is that of the user's command."""
    while True:
        # A request may hold a large subsystem, which takes a while to check.
        request = await asyncio.to_thread(decode, await connection.receive(), FROM_USER)
        try:
            reply = await _answer(hive, connection, request, release)
        except HiveError as error:
            reply = Refused(failure=Failure.of(error))
        try:
            connection.send(reply)
        except Oversized as error:
            connection.send(Refused(failure=Failure.of(error)))
        await connection.drain()


async def _answer(hive: Hive, connection: Connection, request: Record, release: str) -> Record:
    match request:
        case Submit():
            run = await _submit(hive, request, release)
        case Inquire():
            run = hive.find(request.run)
            await _first_of(run.ended, connection.closed, seconds=request.wait)
        case Cancel():
            run = hive.find(request.run)
            async with hive.lock:
                run.stop("the run was cancelled")
            await run.ended.wait()
        case Remove():
            return await _remove(hive, request)
        case _:
            return HiveReply(status=hive.status())
    status = run.status(whole=True)
    if status.result is None or status.result.violation is None:
        return RunReply(status=status)
    record = run.record
    return RunReply(status=status, model=record.spec.model, misread_by=record.release if is_outdated(record) else None)


async def _submit(hive: Hive, request: Submit, release: str) -> Run:
    if hive.single:
        raise InputError("this Hive serves one run only; start `hive serve` with no SUB to take more")
    if request.spec.model is None:
        raise InputError("a submitted run needs a model")
    plan = await asyncio.to_thread(Plan, hive.complete(request.spec))
    async with hive.lock:
        run = hive.add(plan, request.seconds, release)
    await hive.store.committed()
    return run


async def _remove(hive: Hive, request: Remove) -> Removed:
    if hive.single:
        raise InputError("this Hive serves one run only, which cannot be removed")
    async with hive.lock:
        runs = {name: hive.find(name) for name in request.runs}
        for name, run in runs.items():
            if run.record.ended is None:
                raise InputError(f"run {name} has not ended; `hive cancel` stops it")
        if request.older_than is not None:
            before = time.time() - request.older_than
            runs |= {name: run for name, run in hive.runs.items() if run.record.ended and run.record.ended <= before}
        for run in runs.values():
            hive.remove(run)
    await hive.store.committed()
    return Removed(runs=list(runs))


async def _first_of(*events: asyncio.Event, seconds: float) -> None:
    waits = [asyncio.create_task(event.wait()) for event in events]
    try:
        await asyncio.wait(waits, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for wait in waits:
            wait.cancel()
