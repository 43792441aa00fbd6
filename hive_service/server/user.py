"""The Hive's end of a user's connection: one reply to each request."""

import asyncio
import time

from hive_service.plans.plan import Plan
from hive_service.server.hive import Hive
from hive_service.server.older_users import for_first_release
from hive_service.server.outdated import is_outdated
from hive_service.server.run import Run
from hive_service.server.upload import Arrival
from protocol.connection import Connection
from protocol.errors import HiveError, InputError
from protocol.framing import Oversized
from protocol.messages import ModelPiece, decode
from protocol.record import Record
from protocol.release import FIRST_RELEASE
from protocol.requests import (
    FROM_USER,
    Cancel,
    Download,
    HiveReply,
    Inquire,
    Refused,
    Remove,
    Removed,
    RunReply,
    Submit,
    Upload,
    Uploaded,
)
from protocol.results import Failure


async def serve_user(hive: Hive, connection: Connection, release: str) -> None:
    """`release` is that of the user's command."""
    arrival = Arrival(hive)
    try:
        await _converse(hive, connection, release, arrival)
    finally:
        arrival.discard()


async def _converse(hive: Hive, connection: Connection, release: str, arrival: Arrival) -> None:
    while True:
        # A request may hold a large subsystem, which takes a while to check.
        request = await asyncio.to_thread(decode, await connection.receive(), FROM_USER)
        try:
            reply = await _answer(hive, connection, request, release, arrival)
        except HiveError as error:
            reply = Refused(failure=Failure.of(error))
        _send(connection, for_first_release(reply) if release == FIRST_RELEASE else reply)
        await connection.drain()


def _send(connection: Connection, reply: Record) -> None:
    while True:
        try:
            connection.send(reply)
            return
        except Oversized as error:
            reply = _without_longest_traces(reply) or Refused(failure=Failure.of(error))


def _without_longest_traces(reply: Record) -> RunReply | None:
    """`None` if it has no steps to lose. Those of similar length go together, so that few tries are needed."""
    if not isinstance(reply, RunReply) or (result := reply.status.result) is None:
        return None
    if not (longest := max((len(violation.trace) for violation in result.violations), default=0)):
        return None
    status = reply.status.model_copy(update={"result": result.within(longest // 2)})
    return reply.model_copy(update={"status": status})


async def _answer(hive: Hive, connection: Connection, request: Record, release: str, arrival: Arrival) -> Record:
    match request:
        case Upload() | Submit() if hive.single:
            raise InputError("this Hive serves one run only; start `hive serve` with no SUB to take more")
        case Upload():
            await arrival.add(request)
            return Uploaded()
        case Download():
            return await _download(hive.find(request.run), request.number)
        case Submit():
            run = await _submit(hive, request, release, arrival)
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
    model = run.record.spec.model
    misread_by = run.record.release if is_outdated(run.record, hive.last_correction) else None
    if model is not None and model.stream is not None:
        return RunReply(status=status, streamed_model=model if run.model_file else None, misread_by=misread_by)
    return RunReply(status=status, model=model, misread_by=misread_by)


async def _download(run: Run, number: int) -> ModelPiece:
    if run.model_file is None:
        raise InputError(f"the Hive does not have the text of the model of run {run.name}")
    piece = await asyncio.to_thread(run.model_file.read, number)
    return ModelPiece(blocks=[piece] if piece else [])


async def _submit(hive: Hive, request: Submit, release: str, arrival: Arrival) -> Run:
    if request.spec.model is None:
        raise InputError("a submitted run needs a model")
    data = hive.store.data
    spec = hive.complete(request.spec) if data is None else await data.call(hive.complete, request.spec)
    plan = await asyncio.to_thread(Plan, spec)
    async with hive.lock:
        upload = arrival.take() if request.spec.model.stream else None
        if request.spec.model.stream and request.spec.needs_model and upload is None:
            raise InputError("the model is a stream, so its pieces must be uploaded before the run is submitted")
        run = hive.add(plan, request.seconds, release, upload)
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
