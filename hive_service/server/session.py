"""Reads one search process's connection, and passes each message on to its `Worker` under the Hive's lock."""

import asyncio
import time

from hive_service.plans.strategy import BadFeedback
from hive_service.server.hive import Hive
from hive_service.server.worker import Worker
from protocol.connection import Connection
from protocol.framing import Frame, ProtocolError
from protocol.jobs import Feedback
from protocol.messages import FROM_WORKER, Fetch, FetchModel, Ready, Terms, decode
from protocol.results import Failure


async def serve_worker(hive: Hive, connection: Connection, terms: Terms) -> None:
    worker = Worker(hive, connection, terms)
    cause = "the Hive closed the connection"
    try:
        async with hive.lock:
            hive.admit(worker)
        while True:
            await _take(hive, worker, await connection.receive())
            await connection.drain()
    except (ProtocolError, BadFeedback) as error:
        async with hive.lock:
            worker.turn_away(Failure(error=f"the Hive cannot accept what this worker sent: {error}"))
    except ConnectionError as error:
        cause = str(error)
    finally:
        async with hive.lock:
            worker.depart(cause)


async def _take(hive: Hive, worker: Worker, frame: Frame) -> None:
    began = time.thread_time()
    message = decode(frame, FROM_WORKER)
    decoding = time.thread_time() - began
    if isinstance(message, Fetch | FetchModel):
        await worker.fetch(message)
        return
    if isinstance(message, Ready) and worker.membership is not None:
        message = await worker.membership.verified(message)
    async with hive.lock:
        # While it waited for the lock, this thread worked for others.
        began = time.thread_time() - decoding
        worker.handle(message)
        if isinstance(message, Feedback) and worker.run is not None:
            worker.run.note_hive_time(time.thread_time() - began)
        if hive.is_behind():
            # The other workers now queue for the lock, and the loop gets a turn between any two.
            await asyncio.sleep(0)
    if hive.store.congested:
        await hive.store.committed()
