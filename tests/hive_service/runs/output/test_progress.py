import io

import pytest

from hive_service.runs.output.progress import ProgressDisplay
from protocol.status import Progress, Span


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def capable_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")


def watch(stream, seconds, **fields):
    """What a run at a million states a second writes, with four updates a second."""
    now = 0.0
    with ProgressDisplay(stream, lambda: now) as display:
        while now < seconds:
            count = int(now * 1e6)
            figures = {"states": count, "explored_states": count, "workers": 2, "peak_worker_bytes": 3 << 30}
            display.update(Progress(strategy="handoff", jobs=40, open_jobs=7, **figures, **fields))
            now += 0.25
    return stream.getvalue()


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_a_very_short_run_shows_nothing(stream):
    assert watch(stream(), 0.4, notes=["chose hand-off"]) == ""


def test_a_log_gets_plain_lines_with_states_rate_jobs_workers_and_memory():
    assert watch(io.StringIO(), 10).splitlines() == [
        "[0:02] 2.00M states, 1.00M/s, jobs: 40 begun, 7 open, 2 workers, 3.0 GiB",
        "[0:07] 7.00M states, 1.00M/s, jobs: 40 begun, 7 open, 2 workers, 3.0 GiB",
    ]


def test_lines_thin_out_over_a_long_run():
    assert 50 < len(watch(io.StringIO(), 3600).splitlines()) < 120


def test_a_terminal_gets_one_line_that_is_redrawn_and_then_erased():
    written = watch(Terminal(), 3)
    assert "\n" not in written
    assert written.count("states") == 10
    assert written.endswith("\r\x1b[K")


def test_each_note_is_shown_once_and_as_text():
    assert watch(io.StringIO(), 20, notes=["a\x1bb"]).count("hive: a\\x1bb\n") == 1


def test_the_share_of_pruned_traces_is_not_shown():
    assert "%" not in watch(io.StringIO(), 3, strip=[Span(kind="pruned", share=0.99), Span(kind="open", share=0.01)])


def test_a_closed_pipe_does_not_end_the_run():
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

    assert watch(Closed(), 3) == ""
