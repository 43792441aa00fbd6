"""A Hive in the test's own event loop, and peers whose every message the test writes itself."""

import asyncio
import contextlib

import pytest

from hive_service.server.hive import Hive
from hive_service.server.listener import Listener
from hive_service.store.store import Store
from protocol.connection import Connection
from protocol.endpoint import Address, Endpoint
from protocol.handshake import PeerHandshake
from protocol.log import Silent
from protocol.messages import TO_WORKER, Assign, Goodbye, Ready, Terms, decode
from protocol.requests import TO_USER, Inquire, RunReply, Submit
from protocol.runs import ModelText, RunSpec
from worker_client.languages import last_correction

MODEL = ModelText(name="model.dve", language="dve", text="never read")


class Peer(Connection):
    async def expect(self, kind):
        message = decode(await self.receive(), {**TO_WORKER, **TO_USER})
        assert isinstance(message, kind), message
        return message

    async def join(self, encoding=None):
        """The name of the run that it is assigned."""
        assign = await self.expect(Assign)
        self.send(Ready(encoding=encoding))
        return assign.run


class Rig:
    def __init__(self, stack):
        self._stack = stack

    async def start(self, directory=None, single=False, cache_bytes=1 << 20, **limits):
        self.hive = Hive(Store(directory, cache_bytes), Silent(), single, last_correction)
        self.hive.resume_all()
        self.listener = Listener(self.hive, Endpoint(Address("127.0.0.1", 0)), **limits)
        await self.listener.start()
        self._stack.push_async_callback(self.hive.store.close)
        self._stack.push_async_callback(self.listener.close, Goodbye(reason="the test has ended"))

    async def stop(self):
        await self._stack.aclose()

    async def stranger(self):
        _, peer = await asyncio.get_running_loop().create_connection(Peer, *self.listener.address)
        self._stack.callback(peer.abort)
        return peer

    async def peer(self, terms=None):
        peer, handshake = await self.stranger(), PeerHandshake(None, terms)
        peer.send(handshake.hello(await peer.receive()))
        handshake.welcome(await peer.receive())
        return peer

    async def worker(self, **terms):
        return await self.peer(Terms(name="scripted", **terms))

    async def ask(self, request, kind=RunReply):
        user = await self.peer()
        user.send(request)
        reply = await user.expect(kind)
        user.abort()
        return reply

    async def submit(self, strategy="swarm", **spec):
        return (await self.ask(Submit(spec=RunSpec(model=MODEL, strategy=strategy, **spec)))).status.run

    async def status(self, run, wait=0):
        return (await self.ask(Inquire(run=run, wait=wait))).status


@pytest.fixture
async def rig():
    async with contextlib.AsyncExitStack() as stack:
        yield Rig(stack)
