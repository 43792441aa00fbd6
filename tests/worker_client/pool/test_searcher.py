"""When a worker may take part in a run, and how an infinite model ends."""

import pytest

from protocol.errors import InputError
from protocol.runs import Assignment, Settings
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
