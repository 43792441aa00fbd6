"""What is left of a run's requirements when a limit strikes in a solver."""

import signal
import time

import pytest

from hive_service.runs.preparing.preparation import prepare_run
from hive_service.settings.models import CheckSettings
from tests.models import counters
from worker_client.limits import LimitMet
from worker_client.machine import stop_signals
from worker_client.requirements.subject import Subject


def meet_a_limit(*_):
    raise LimitMet("the time is up")


def get_sigterm(*_):
    signal.raise_signal(signal.SIGTERM)
    time.sleep(60)


@pytest.mark.parametrize(
    ("decide", "reason"), [(meet_a_limit, "the time is up"), (get_sigterm, "the search was told to stop")]
)
def test_what_the_observer_has_proved_stands(decide, reason, tmp_path, monkeypatch):
    monkeypatch.setattr(Subject, "decide", decide)
    (tmp_path / "model.dve").write_text(counters(1, 3))
    settings = CheckSettings(model=str(tmp_path / "model.dve"), ltl=["[] C0->n < 3", "[] <> C0->n == 0"])
    with stop_signals.heeded():
        result = prepare_run(settings, print, 1, time.monotonic(), alone=True).outcome
    assert (result.verdict, result.reason) == ("inconclusive", reason)
    assert [decision.verdict for decision in result.requirements] == ["holds", "inconclusive"]
