"""A user's connection to a Hive. It blocks, since a command asks one thing at a time."""

import contextlib
import socket
import time
from collections.abc import Iterator
from typing import Self, TypeVar

from hive_service.runs.output.progress import ProgressDisplay
from protocol.channel import Channel
from protocol.endpoint import Endpoint, Unreachable
from protocol.errors import InputError, RunError
from protocol.framing import HEARTBEAT, ProtocolError
from protocol.handshake import SILENT_BEATS, PeerHandshake, error_of
from protocol.limits import HANDSHAKE_SECONDS
from protocol.messages import Goodbye, decode
from protocol.record import Record
from protocol.release import RELEASE, is_older
from protocol.requests import TO_USER, Inquire, Refused, RunReply, Submit, Upload
from protocol.results import Result
from protocol.status import RunStatus

Reply = TypeVar("Reply", bound=Record)

# How long a wait for a result outlasts a Hive that is down.
PATIENCE_SECONDS = 600.0
_POLL_SECONDS = 0.5


class Remote:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._channel: Channel | None = None
        # The Hive's, once connected.
        self._release = RELEASE

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._channel is not None:
            self._channel.socket.close()
            self._channel = None

    def connect(self) -> Channel:
        if self._channel is None:
            with self._talking():
                self._shake_hands()
        assert self._channel is not None
        return self._channel

    def ask(self, request: Record, kind: type[Reply]) -> Reply:
        channel = self.connect()
        # Its workers might read the model otherwise, or ignore a part of the question.
        if isinstance(request, Submit | Upload) and is_older(self._release, RELEASE):
            raise InputError(f"the Hive is of release {self._release}, older than this command's {RELEASE}; upgrade it")
        with self._talking():
            channel.send(request)
            reply = decode(channel.receive(answer_heartbeats=True), TO_USER)
            if isinstance(reply, Goodbye):
                raise error_of(reply)
        if isinstance(reply, Refused):
            raise reply.failure.exception()
        if not isinstance(reply, kind):
            raise ProtocolError("the Hive's reply does not answer the request")
        return reply

    def keep_alive(self) -> None:
        """For long work between two requests that must share a connection."""
        if self._channel is not None:
            with self._talking():
                self._channel.socket.sendall(HEARTBEAT)

    def wait(self, reply: RunReply, display: ProgressDisplay | None = None) -> RunReply:
        """The reply that has the run's outcome. A restart of the Hive does not end the wait."""
        heard, troubled = time.monotonic(), False
        while reply.status.result is None and reply.status.failure is None:
            if display and reply.status.progress and not troubled:
                display.update(reply.status.progress)
            try:
                reply = self.ask(Inquire(run=reply.status.run, wait=_POLL_SECONDS), RunReply)
                heard, troubled = time.monotonic(), False
            except Unreachable as error:
                if time.monotonic() - heard > PATIENCE_SECONDS:
                    raise
                if display and not troubled:
                    display.note(f"{error}; waiting for it to come back")
                troubled = True
                time.sleep(_POLL_SECONDS)
        return reply

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise self._endpoint.trouble(error) from None
            raise

    def _shake_hands(self) -> None:
        endpoint = self._endpoint
        connected = socket.create_connection(endpoint.address, HANDSHAKE_SECONDS)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if endpoint.tls is not None:
            connected = endpoint.tls.wrap_socket(connected, server_hostname=endpoint.address.host)
        channel = self._channel = Channel(connected)
        handshake = PeerHandshake(endpoint.token)
        channel.send(handshake.hello(channel.receive()))
        welcome = handshake.welcome(channel.receive())
        self._release = welcome.release
        connected.settimeout(max(HANDSHAKE_SECONDS, SILENT_BEATS * welcome.heartbeat))


def result_of(status: RunStatus) -> Result:
    if status.failure is not None:
        raise status.failure.exception()
    if status.result is None:
        raise RunError(f"run {status.run} is still {status.state}; --wait waits for its result")
    return status.result
