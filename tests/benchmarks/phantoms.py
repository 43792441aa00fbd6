"""Workers that answer jobs without searching, and the echo server that the Hive is compared with.

They are written from `docs/internals/protocol.md` with msgpack alone, so that they cost far less than the Hive they
load. As a program, this is the echo server.
"""

import asyncio
import itertools
import random
import struct
import zlib
from collections import deque
from pathlib import Path

import msgpack
import uvloop

from protocol.release import RELEASE

HEADER = struct.Struct(">BII")
HEARTBEAT = HEADER.pack(1, 0, 0)
COST = {"explored": 100_000, "largest": 100_000, "peak_bytes": 1 << 28, "seconds": 0.05}
ACTIONS = 4
BLOCK = random.Random(0).randbytes(4096)
PLACE, EXITS = struct.Struct("<QIQ"), struct.Struct("<III")
# In a data directory only the first block is written, since no phantom reads. The others claim this size.
CLAIMED_BYTES = 8


def frame(message, blocks=()):
    body = msgpack.packb(message | {"blocks": list(map(len, blocks))} if blocks else message)
    return b"".join((HEADER.pack(1, len(body), sum(map(len, blocks))), body, *blocks))


class Framed(asyncio.Protocol):
    def connection_made(self, transport):
        self.transport, self._rest = transport, b""

    def data_received(self, data):
        data, start = self._rest + data, 0
        while len(data) - start >= HEADER.size:
            _, body, blocks = HEADER.unpack_from(data, start)
            if len(data) - start < HEADER.size + body + blocks:
                break
            start += HEADER.size
            if body:
                self.received(msgpack.unpackb(data[start : start + body]))
            else:
                self.transport.write(HEARTBEAT)
            start += body + blocks
        self._rest = data[start:]


class Echo(Framed):
    def received(self, message):
        body = msgpack.packb(message)
        self.transport.write(HEADER.pack(1, len(body), 0) + body)


class Crowd:
    """What the phantoms of one measurement share.

    A hand-off is cut into `regions`, or one for each phantom. A job has exits to `targets` of them, `pieces` times.
    """

    def __init__(self, size, regions=None, targets=4, pieces=1):
        self.size, self._most_regions, self._targets, self._pieces = size, regions or size, targets, pieces
        # Feedback that was acknowledged, or echoes.
        self.answered = 0
        # The searches that this feedback stood for: under `informed`, one for each layer.
        self.searches = 0
        # While it is not `None`, feedback waits here to be sent at a set rate.
        self.held = None
        self.members = []
        self._random = random.Random(1)
        self._fingerprints = (number.to_bytes(16) for number in itertools.count(1))
        self._cuts, self._regions = 0, [0]

    async def connect(self, kind, address):
        for _ in range(self.size):
            _, member = await asyncio.get_running_loop().create_connection(lambda: kind(self), *address)
            self.members.append(member)

    def close(self):
        for member in self.members:
            member.transport.abort()

    async def pace(self, rate):
        self.held = deque()
        while True:
            await asyncio.sleep(0.1)
            for _ in range(min(len(self.held), round(rate / 10))):
                transport, data = self.held.popleft()
                transport.write(data)

    def swarm(self, job, _=None):
        return {"complete": False, "states": 100_000, "transitions": 0, "deadlocks": 0}, ()

    def trace(self, job, _):
        return {"enabled": [[action << 16 for action in range(ACTIONS)]] * len(job["task"]["trace"]) + [[]]}, ()

    def layers(self, job, _):
        def layer():
            exits = [(action << 16, next(self._fingerprints)) for action in range(2)]
            return {"fingerprint": next(self._fingerprints), "states": 100_000, "exits": exits}

        return {"layers": [layer() for _ in job["task"]["branches"]]}, ()

    def region(self, job, is_direct):
        """Regions never run dry. With a data directory it gives the sizes of places, and else blocks."""
        task, cuts = job["task"], job["task"]["cuts"] or b""
        if len(cuts) > self._cuts:
            halved = {region for region, _, _ in struct.iter_unpack("<III", cuts)}
            self._cuts, self._regions = len(cuts), list(set(range(2 * len(halved) + 1)) - halved)
        added = 1 << 50 if task["initial"] else 100_000
        taken = len(job["places"]) // PLACE.size or len(job.get("blocks", ()))
        report = {"taken": taken, "added": added, "expanded": 100_000, "transitions": 0, "deadlocks": 0}
        if task["pending"] * self._most_regions > 1.5 * (1 << 50):
            totals = {"states": task["states"] + added, "pending": task["pending"]}
            halves = {name: (total // 2, total - total // 2) for name, total in totals.items()}
            report["cut"] = {"part": 0, "bit": 0, "kept": True, "rewritten": [0, 1], **halves}
        targets = self._random.sample(self._regions, min(self._targets, len(self._regions)))
        others = 1 + 2 * ("cut" in report)
        if not is_direct:
            pieces = list(enumerate(EXITS.pack(target, 1000, len(BLOCK)) for target in targets))
            return report | {"pieces": pieces}, [BLOCK] * (len(targets) + others)
        index = b"".join(EXITS.pack(target, 1000, CLAIMED_BYTES) for target in targets)
        sizes = [len(targets) * (CLAIMED_BYTES + 4) - 4] * self._pieces + [CLAIMED_BYTES] * others
        return report | {"pieces": [(at, index) for at in range(self._pieces)]}, sizes


class Phantom(Framed):
    def __init__(self, crowd):
        self._crowd, self._searches = crowd, {}
        self._segment, self._length = None, 0

    def _places(self, sizes):
        places = []
        for size in sizes:
            places.append(PLACE.pack(self._length, size, self._segment))
            self._length += 4 + size
        return b"".join(places)

    def _proof(self, run, data):
        self._segment, self._length = data["writer"] << 22, 0
        checksum = zlib.crc32(f"{run} {self._segment} 0".encode() + BLOCK).to_bytes(4)
        Path(data["path"], run, f"{self._segment:016x}.segment").write_bytes(checksum + BLOCK)
        return {"places": self._places([len(BLOCK)])}

    def received(self, message):
        crowd = self._crowd
        match message["type"]:
            case "ack":
                crowd.answered += 1
                crowd.searches += self._searches.pop(message["lease"])
            case "job":
                kind = message["task"]["kind"]
                report, blocks = getattr(crowd, kind)(message, self._segment is not None)
                feedback = {"type": "feedback", "lease": message["lease"], "report": report | {"kind": kind}}
                count = self._searches[message["lease"]] = len(report["layers"]) if kind == "layers" else 1
                cost = COST | {"explored": count * COST["explored"], "seconds": count * COST["seconds"]}
                if self._segment is not None:
                    feedback["places"], blocks = self._places(blocks), ()
                data = frame(feedback | {"cost": cost}, blocks)
                if crowd.held is None:
                    self.transport.write(data)
                else:
                    crowd.held.append((self.transport, data))
            case "challenge":
                terms = {"name": "phantom", "acks": True}
                self.transport.write(frame({"type": "hello", "nonce": bytes(32), "worker": terms, "release": RELEASE}))
            case "assign":
                proof = self._proof(message["run"], message["data"]) if message["data"] else {}
                self.transport.write(frame({"type": "ready", **proof}))
            case "release":
                self.transport.write(frame({"type": "released"}))
            case "goodbye":
                raise RuntimeError(message["reason"])


class Caller(Framed):
    """Sends the echo server a phantom's smallest feedback, over and over."""

    def __init__(self, crowd):
        self._crowd = crowd
        self._data = frame({"type": "feedback", "lease": 1, "report": crowd.swarm(None)[0], "cost": COST})

    def connection_made(self, transport):
        super().connection_made(transport)
        transport.write(self._data)

    def received(self, message):
        self._crowd.answered += 1
        self._crowd.searches += 1
        self.transport.write(self._data)


async def serve_echo():
    server = await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", 0, backlog=2048)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(serve_echo())
