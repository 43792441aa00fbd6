"""The handshake, in which each side proves that it has the token without sending it. No I/O.

The Hive proves itself too, since a worker compiles the models that it is given and a user trusts the verdict.
"""

import hmac
import os

from protocol.endpoint import Unreachable
from protocol.errors import HiveError, InputError, RunError
from protocol.framing import Frame
from protocol.messages import Challenge, Goodbye, Hello, Terms, Welcome, decode, vocabulary
from protocol.release import RELEASE

# A connection is dead after this many heartbeat intervals in which nothing arrived.
SILENT_BEATS = 6


def error_of(goodbye: Goodbye) -> HiveError:
    kind = Unreachable if goodbye.retry else InputError if goodbye.exit_code == 2 else RunError
    return kind(goodbye.reason)


class HiveHandshake:
    def __init__(self, token: bytes | None, heartbeat: float) -> None:
        self._token, self._heartbeat = token, heartbeat
        self.challenge = Challenge(nonce=os.urandom(32))

    def answer(self, hello: Hello) -> Welcome | Goodbye:
        nonces = self.challenge.nonce + hello.nonce
        if self._token is not None and not hmac.compare_digest(hello.proof, _proof(self._token, b"peer", nonces)):
            return Goodbye(reason="the token is wrong" if hello.proof else "this Hive needs a token; give --token-file")
        if hello.worker is not None and hello.release != RELEASE:
            return Goodbye(reason=_other_release(hive=RELEASE, worker=hello.release), exit_code=2)
        return Welcome(proof=_proof(self._token, b"hive", nonces), heartbeat=self._heartbeat, release=RELEASE)


class PeerHandshake:
    """Give the Hive's first frame to `hello`, send the answer, and give the second frame to `welcome`."""

    def __init__(self, token: bytes | None, terms: Terms | None = None) -> None:
        self._token, self._terms = token, terms
        self._nonces = b""

    def hello(self, frame: Frame) -> Hello:
        challenge = decode(frame, vocabulary(Challenge, Goodbye))
        if isinstance(challenge, Goodbye):
            raise error_of(challenge)
        assert isinstance(challenge, Challenge)
        nonce = os.urandom(32)
        self._nonces = challenge.nonce + nonce
        proof = _proof(self._token, b"peer", self._nonces)
        return Hello(nonce=nonce, proof=proof, worker=self._terms, release=RELEASE)

    def welcome(self, frame: Frame) -> Welcome:
        welcome = decode(frame, vocabulary(Welcome, Goodbye))
        if isinstance(welcome, Goodbye):
            raise error_of(welcome)
        assert isinstance(welcome, Welcome)
        proof = _proof(self._token, b"hive", self._nonces)
        if self._token is not None and not hmac.compare_digest(welcome.proof, proof):
            raise RunError("the Hive did not prove the token; if it runs without one, leave out --token-file")
        if self._terms is not None and welcome.release != RELEASE:
            raise InputError(_other_release(hive=welcome.release, worker=RELEASE))
        return welcome


def _other_release(hive: str, worker: str) -> str:
    return f"the Hive is of release {hive} and the worker of release {worker}; install one release for both"


def _proof(token: bytes | None, side: bytes, nonces: bytes) -> bytes:
    return b"" if token is None else hmac.digest(token, side + nonces, "sha256")
