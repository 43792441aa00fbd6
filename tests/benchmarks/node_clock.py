"""The simulated time of one node, while real jobs run on real threads and real files."""

import contextlib
import heapq
import os
import time
import zlib
from functools import partial
from types import SimpleNamespace
from unittest import mock

from worker_client.data import storage, writer
from worker_client.engine.blocks import Blocks
from worker_client.pool import searcher
from worker_client.searches import link

EFFICIENCY = 0.85
OPERATION_SECONDS = 0.005
BYTES_PER_SECOND = 500e6


def seconds_for_an_empty_block(engine):
    blocks, state = Blocks(engine.model), engine.initial
    began = time.thread_time()
    blocks.unpack_all(blocks.pack_all([state] * 1000))
    return (time.thread_time() - began) / 2000


def _timed(task, item):
    began = time.thread_time()
    return task(item), time.thread_time() - began


class NodeClock:
    """Each state stands for `scale` states. `unshared` is the share of their time that threads cannot divide.

    What Python does for a block holds the interpreter's lock, so it counts as unshared on whichever thread it runs.
    The threads of a job with `uneven` items wait for the longest of those.
    """

    def __init__(self, engine, scale=1, unshared=0.0):
        self._team, self._scale, self._unshared = engine.team, scale, unshared
        self._block_seconds = seconds_for_an_empty_block(engine)
        # Processor time: Python's within shared tasks, that of other work which threads would share, and this clock's.
        self._uneven = self._locked = self._storing = self._own = 0.0
        self.waited = self._origin = self._link_free_at = self._asked_at = 0.0
        # The time within a storage operation, which has a thread of its own.
        self._aside = None
        self._is_uneven = False

    @property
    def serial(self):
        return time.thread_time() - self._team.time.caller - self._storing - self._own + self._locked

    @property
    def shared(self):
        return self._team.time.work + self._storing - self._locked

    def computing(self):
        shared = self.shared
        per_state = (self._scale - 1) * self._unshared + self._scale / self._team.size / EFFICIENCY
        return self.serial + self._uneven + per_state * shared

    @property
    def now(self):
        if self._aside is not None:
            return self._aside
        began = time.thread_time()
        now = self.computing() + self.waited - self._origin
        self._own += time.thread_time() - began
        return now

    def begin_job(self, uneven=False):
        self._is_uneven = uneven
        self._origin, self._link_free_at = self.computing() + self.waited, 0.0

    @contextlib.contextmanager
    def stopped(self):
        began = time.thread_time()
        yield
        self._own += time.thread_time() - began

    @contextlib.contextmanager
    def in_use(self):
        team_map, open_segment = self._team.map, writer.SegmentWriter._open

        def shared_map(task, items):
            self._locked += self._block_seconds * len(items) * (min(len(items), self._team.size) > 1)
            if not self._is_uneven or len(items) < 2:
                return team_map(task, items)
            results, seconds = zip(*team_map(partial(_timed, task), items), strict=True)
            self._uneven += max(0.0, max(seconds) - sum(seconds) / self._team.size / EFFICIENCY)
            return list(results)

        def scaled_map(task, items):
            """The larger job would have a run for every thread."""
            began = time.thread_time()
            results = list(map(task, items))
            self._storing += time.thread_time() - began
            self._locked += self._block_seconds * len(items)
            return results

        def charged(function, size=None):
            def call(*arguments):
                began = time.thread_time()
                result = function(*arguments)
                self._storing += time.thread_time() - began
                if size:
                    self._transfer(size(result))
                return result

            return call

        def create(segment_writer, segment):
            if not segment.exists:
                self._transfer(0)
            return open_segment(segment_writer, segment)

        slow = property(lambda _: OPERATION_SECONDS, lambda *_: None)
        with (
            mock.patch.multiple(self._team, clock=self.computing, map=shared_map if self._scale == 1 else scaled_map),
            mock.patch.multiple(os, pread=charged(os.pread, len), pwritev=charged(os.pwritev, int), fdatasync=int),
            mock.patch.object(
                searcher, "time", SimpleNamespace(monotonic=lambda: self.now, thread_time=time.thread_time)
            ),
            mock.patch.object(link, "_idle_seconds", lambda: self.waited),
            mock.patch.object(zlib, "crc32", charged(zlib.crc32)),
            mock.patch.object(writer.SegmentWriter, "_open", create),
            mock.patch.object(writer, "sync_directory", lambda path: self._transfer(0)),
            mock.patch.multiple(
                storage.Overlapper, start=lambda *words: self._start(*words), latency=slow, create=True
            ),
        ):
            yield

    def wait_until(self, moment):
        if self._aside is None:
            self.waited += max(0.0, moment - self.now)
        else:
            self._aside = max(self._aside, moment)

    def _transfer(self, size):
        """Reads and writes share the node's link."""
        asked_at, seconds = self.now if self._aside is None else self._asked_at, self._scale * size / BYTES_PER_SECOND
        self._link_free_at = max(self._link_free_at, asked_at) + seconds
        self.wait_until(max(self._link_free_at, self.now + seconds) + OPERATION_SECONDS)

    def _start(self, overlapper, operation):
        """The operation runs at once, but its time counts only for whoever waits for it."""
        origin, busy_until = vars(overlapper).get("threads", (None, []))
        if origin != self._origin:
            overlapper.threads = self._origin, (busy_until := [])
        outer, self._aside = self._aside, self.now
        if outer is None:
            self._asked_at = self._aside
        if len(busy_until) == storage.THREADS:
            self.wait_until(heapq.heappop(busy_until))
        result = operation()
        heapq.heappush(busy_until, done := self._aside)
        self._aside = outer
        return lambda: (self.wait_until(done), result)[1]
