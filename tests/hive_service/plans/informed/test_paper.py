"""The paper's Figure 1, on an LTS built to have its trace counts."""

import pytest

from hive_service.plans.informed.paper import Paper
from hive_service.plans.strategy import BadFeedback, Misfit
from protocol.jobs import Feedback
from protocol.strategies.informed import TraceReport
from protocol.subsystem import BUCKETS, Weights
from tests.models import aut, engine_of
from worker_client.subsystem.extraction import whole

# State 4 is the end. The states from 16 on only give 1 and 2 their three traces each.
SUCCESSORS = {
    0: [1, 2, 3, 4], 1: [16], 2: [17], 3: [5], 5: [4, 6], 6: [7], 7: [8, 4], 8: [9, 10, 11], 9: [4], 10: [4],
    11: [12], 12: [4, 13], 13: [14], 14: [15], 15: [4, 4], 16: [4, 18], 17: [4, 18], 18: [4, 4],
}  # fmt: skip
FIGURE = [(s, f"from{s}_to{t}_{n}", t) for s, targets in SUCCESSORS.items() for n, t in enumerate(targets)]


@pytest.fixture(scope="module")
def subsystem():
    return whole(engine_of(aut(FIGURE), "aut"))


def symbols(subsystem, *labels):
    return [subsystem.alphabet.actions.index(label) * BUCKETS for label in labels]


def accept(plan, trace, enabled):
    plan.accept([0, *trace], Feedback(lease=1, report=TraceReport(enabled=enabled)), [], None)


def test_there_are_fourteen_traces(subsystem):
    assert Weights(subsystem).total == 14


def test_trace_ten_narrows_through_the_listed_ranges(subsystem):
    plan = Paper(subsystem, seed=0)
    steps = plan.numberer.trace(plan.first, 10)
    states = [int(subsystem.alphabet.spell(symbol).split("_")[1][2:]) for symbol, _ in steps]
    assert plan.first.root[-2:] == (0, 14)
    assert list(zip(states, (prefix[-2:] for _, prefix in steps), strict=True)) == [
        (3, (6, 13)), (5, (6, 13)), (6, (7, 13)), (7, (7, 13)), (8, (7, 12)), (11, (9, 12)),
        (12, (9, 12)), (13, (10, 12)), (14, (10, 12)), (15, (10, 12)), (4, (10, 11)),
    ]  # fmt: skip


def test_pruning_the_third_branch_gives_six_to_thirteen(subsystem):
    plan = Paper(subsystem, seed=0)
    trace = [symbol for symbol, _ in plan.numberer.trace(plan.first, 10)]
    accept(plan, trace, [symbols(subsystem, "from0_to1_0", "from0_to2_1", "from0_to4_3")])
    assert list(plan.first.explored) == [(6, 13)]


def test_an_action_that_the_subsystem_lacks_there_is_an_error(subsystem):
    with pytest.raises(Misfit, match="from3_to5_0"):
        accept(Paper(subsystem, seed=0), symbols(subsystem, "from0_to4_3"), [symbols(subsystem, "from3_to5_0")])


def test_feedback_is_due_after_the_last_action_too(subsystem):
    plan, trace = Paper(subsystem, seed=0), symbols(subsystem, "from0_to4_3")
    with pytest.raises(BadFeedback):
        accept(plan, trace, [trace])
    assert not list(plan.first.explored)
    accept(plan, trace, [trace, []])
    assert plan.done()
