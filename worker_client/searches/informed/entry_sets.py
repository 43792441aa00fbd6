"""The entry sets that a worker keeps for its later jobs."""

from collections import OrderedDict
from collections.abc import Iterable

from worker_client.engine.engine import Engine

_SPARE_BYTES = 64 << 20
_ENTRY_OVERHEAD = 200


class EntrySets:
    """The entry sets that a worker holds, by fingerprint. Those of open branches are the last to go."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._open: OrderedDict[bytes, bytes] = OrderedDict()
        self._spare: OrderedDict[bytes, bytes] = OrderedDict()
        self._spare_bytes = 0

    def get(self, fingerprint: bytes) -> bytes | None:
        if not fingerprint:
            return self._engine.initial
        return self._open.get(fingerprint) or self._spare.get(fingerprint)

    def keep(self, fingerprint: bytes, states: bytes) -> None:
        if self.get(fingerprint) is None:
            self._open[fingerprint] = states
            self._resize(states, 1)

    def retire(self, fingerprints: Iterable[bytes]) -> None:
        """These are of use only to shorten a replay."""
        for fingerprint in fingerprints:
            if states := self._open.pop(fingerprint, None):
                self._spare[fingerprint] = states
                self._spare_bytes += len(states) + _ENTRY_OVERHEAD
        while self._spare_bytes > _SPARE_BYTES:
            self.drop_one()

    def drop_one(self) -> bool:
        if self._spare:
            states = self._spare.popitem(last=False)[1]
            self._spare_bytes -= len(states) + _ENTRY_OVERHEAD
        elif self._open:
            states = self._open.popitem(last=False)[1]
        else:
            return False
        self._resize(states, -1)
        return True

    def _resize(self, states: bytes, sign: int) -> None:
        self._engine.native.used += sign * (len(states) + _ENTRY_OVERHEAD)
