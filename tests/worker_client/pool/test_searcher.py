"""When a worker may take part in a run, and how an infinite model ends."""

import pytest

from protocol.errors import InputError
from protocol.requirements import Requirement
from protocol.results import Decision, Properties
from protocol.runs import Assignment, Settings
from protocol.tasks import DecideTask
from tests.commands import hive_json
from tests.models import counters, engine_of
from tests.simulation import ROOMY
from worker_client.pool.searcher import Searcher
from worker_client.requirements.subject import Subject


@pytest.mark.parametrize(
    ("settings", "memory", "cause"),
    [(Settings(encoding="other"), ROOMY, "encodes states differently"), (Settings(), 1 << 20, "no room for states")],
)
def test_a_worker_that_would_spoil_the_run_declines_it(settings, memory, cause):
    with pytest.raises(InputError, match=cause):
        subject = Subject(engine_of(counters(2, 3)), settings.properties)
        Searcher(Assignment(model=None, settings=settings, alphabet=None), subject, memory)


def test_a_solver_gets_the_threads_of_its_process(monkeypatch):
    calls = []
    settings = Settings(properties=Properties(requirements=[Requirement(name="p", logic="ltl", text="true")]))
    subject = Subject(engine_of(counters(2, 3)), settings.properties)
    monkeypatch.setattr(subject, "decide", lambda *arguments: calls.append(arguments) or Decision(verdict="holds"))
    searcher = Searcher(Assignment(model=None, settings=settings, alphabet=None), subject, ROOMY, threads=3)
    searcher._decide(None, DecideTask(requirement=0, seed=5))
    searcher.close()
    assert calls == [(0, 3, 5)]


@pytest.mark.parametrize(
    ("name", "text", "option", "advice"),
    [
        ("m.mcrl2", "act a: Nat; proc P(n: Nat) = a(n) . P(n + 1); init P(0);", ("--memory", "90M"), "infinite"),
        ("m.dve", counters(3, 30_000), ("--disk", "50K"), "raise --disk"),
        ("m.dve", counters(3, 30_000), ("--memory", "20M"), "raise --memory"),
    ],
    ids=["tables", "disk", "memory"],
)
def test_a_model_that_fits_no_limit_is_inconclusive_with_advice(tmp_path, name, text, option, advice):
    (tmp_path / name).write_text(text)
    result = hive_json("check", tmp_path / name, "--workers", "2", *option)
    assert (result["verdict"], result["states"]) == ("inconclusive", None)
    assert advice in result["reason"]
