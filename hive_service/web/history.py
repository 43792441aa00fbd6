"""Each run's throughput over time, kept in the Hive so that a page opened late still shows all of it."""

from protocol.status import HiveStatus

MAX_POINTS = 240
MAX_RUNS = 200


class History:
    def __init__(self) -> None:
        self._points: dict[str, list[tuple[float, int]]] = {}
        self._spacing: dict[str, float] = {}

    def record(self, status: HiveStatus) -> None:
        for run in status.runs:
            # A run that has lost its workers is queued again, and its time goes on.
            if run.progress is not None and (run.state == "running" or run.run in self._points):
                self._add(run.run, run.seconds, run.progress.explored_states)
            elif run.result is not None and run.run in self._points:
                self._add(run.run, run.seconds, run.result.explored_states)
        present = {run.run for run in status.runs}
        for name in self._points.keys() - [name for name in self._points if name in present][-MAX_RUNS:]:
            del self._points[name]
            self._spacing.pop(name, None)

    def points(self, run: str) -> list[tuple[float, int]]:
        """Seconds of running, and the states explored by then."""
        return self._points.get(run, [])

    def _add(self, run: str, seconds: float, explored: int) -> None:
        points = self._points.setdefault(run, [])
        if points and seconds < points[-1][0]:
            # The run has started again.
            points.clear()
            self._spacing.pop(run, None)
        if points and seconds == points[-1][0]:
            return
        # The last point is always the newest, and moves on until it is far enough from the one before.
        if len(points) > 1 and points[-1][0] - points[-2][0] < self._spacing.get(run, 0):
            points.pop()
        points.append((seconds, explored))
        if len(points) > MAX_POINTS:
            points[:] = points[::2]
            self._spacing[run] = (seconds - points[0][0]) / len(points)
