"""The two ends of the handshake, joined in memory."""

import pytest

from protocol.errors import InputError, RunError
from protocol.handshake import HiveHandshake, PeerHandshake
from protocol.messages import Goodbye, Terms, Welcome, encode

TOKEN = b"correct horse battery staple"


def wire(message):
    return memoryview(b"".join(encode(message)))


def shake(hive_token, peer_token):
    hive, peer = HiveHandshake(hive_token, heartbeat=2), PeerHandshake(peer_token)
    hello = peer.hello(wire(hive.challenge))
    answer = hive.answer(hello)
    assert not any(TOKEN in bytes(wire(message)) for message in (hive.challenge, hello, answer))
    return peer.welcome(wire(answer))


@pytest.mark.parametrize("token", [TOKEN, None])
def test_equal_tokens_get_in_without_crossing_the_wire(token):
    assert shake(token, token).heartbeat == 2


@pytest.mark.parametrize(
    ("hive_token", "peer_token", "cause"),
    [(TOKEN, b"other", "token is wrong"), (TOKEN, None, "needs a token"), (None, TOKEN, "did not prove the token")],
)
def test_unequal_tokens_are_refused_with_the_cause(hive_token, peer_token, cause):
    with pytest.raises(RunError, match=cause):
        shake(hive_token, peer_token)


def test_a_recorded_hello_does_not_answer_another_challenge():
    hello = PeerHandshake(TOKEN).hello(wire(HiveHandshake(TOKEN, 1).challenge))
    assert isinstance(HiveHandshake(TOKEN, 1).answer(hello), Goodbye)


def test_a_hive_cannot_prove_itself_by_echoing_the_peer():
    peer = PeerHandshake(TOKEN)
    hello = peer.hello(wire(HiveHandshake(None, 1).challenge))
    with pytest.raises(RunError, match="did not prove"):
        peer.welcome(wire(Welcome(proof=hello.proof, heartbeat=1)))


def test_a_worker_refuses_a_hive_of_another_release():
    peer = PeerHandshake(None, Terms(name="node"))
    peer.hello(wire(HiveHandshake(None, 1).challenge))
    with pytest.raises(InputError, match=r"the Hive is of release 0\.1\.0"):
        peer.welcome(wire(Welcome(heartbeat=1)))
