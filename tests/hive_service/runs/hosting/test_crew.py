import pytest

from hive_service.runs.hosting import crew
from hive_service.settings.models import CheckSettings
from protocol.runs import RunSpec
from worker_client.machine import budget

GIB = 1 << 30


@pytest.mark.parametrize(
    ("strategy", "options", "expected"),
    [
        ("handoff", {}, (1, 4, 8 * GIB)),
        ("handoff", {"workers": 2}, (2, 1, 4 * GIB)),
        ("handoff", {"memory": "1G"}, (4, 1, GIB)),
        ("swarm", {}, (4, 1, 2 * GIB)),
    ],
)
def test_only_a_handoff_with_neither_option_is_one_team(monkeypatch, strategy, options, expected):
    monkeypatch.setattr(crew, "usable_cores", lambda: 4)
    monkeypatch.setattr(crew, "default_memory", lambda processes: 8 * GIB // processes)
    monkeypatch.setattr(budget, "_core_limit", lambda: None)
    monkeypatch.setattr(budget, "_memory_limit", lambda: None)
    given = crew._budget(RunSpec(strategy=strategy), CheckSettings(model="m.dve", **options), handover=None)
    assert (given.processes, given.threads, given.memory) == expected
    assert (given.divided is not None) == (given.threads > 1)
