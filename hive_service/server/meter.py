"""Measures how busy the Hive is, how long its workers wait, and the bytes of blocks on each path."""

import time
from collections import deque

from protocol.status import Load

_WINDOW_SECONDS = 10.0


class Meter:
    def __init__(self) -> None:
        self.received_bytes = self.sent_bytes = self.written_bytes = self.read_bytes = 0
        # Integrals over time of the number of workers that are on a run, and of those of them that have no job.
        self._serving_seconds = self._waiting_seconds = 0.0
        self._sampled = time.monotonic()
        self._samples: deque[tuple[float, float, float, float]] = deque()
        self.sample(0, 0)

    def sample(self, serving: int, waiting: int) -> None:
        now = time.monotonic()
        self._serving_seconds += serving * (now - self._sampled)
        self._waiting_seconds += waiting * (now - self._sampled)
        self._sampled = now
        self._samples.append((now, time.process_time(), self._serving_seconds, self._waiting_seconds))
        while len(self._samples) > 2 and self._samples[1][0] < now - _WINDOW_SECONDS:
            self._samples.popleft()

    def load(self) -> Load:
        first, last = self._samples[0], self._samples[-1]
        elapsed, working, serving, waiting = (after - before for before, after in zip(first, last, strict=True))
        return Load(
            busy=min(1.0, working / elapsed) if elapsed else 0.0,
            waiting=waiting / serving if serving else 0.0,
            processor_seconds=time.process_time(),
            waiting_seconds=self._waiting_seconds,
            received_bytes=self.received_bytes,
            sent_bytes=self.sent_bytes,
            written_bytes=self.written_bytes,
            read_bytes=self.read_bytes,
        )
