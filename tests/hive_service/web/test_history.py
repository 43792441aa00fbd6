from itertools import pairwise

from hive_service.web.history import MAX_POINTS, History
from tests.hive_service.samples import StagedHive, finished, holds, running


def test_a_long_run_keeps_few_points_spread_over_all_of_it():
    history = History()
    for second in range(5000):
        history.record(StagedHive(running(seconds=second, explored_states=second * 10)).status())
    points = history.points("1")
    assert MAX_POINTS / 2 <= len(points) <= MAX_POINTS
    assert (points[0], points[-1]) == ((0, 0), (4999, 49990))
    assert max(after[0] - before[0] for before, after in pairwise(points)) < 100


def test_a_history_ends_with_the_result_and_goes_with_the_run():
    history = History()
    for run in (running(), finished(holds(explored_states=50)), finished(holds(explored_states=50))):
        history.record(StagedHive(run).status())
    assert history.points("1") == [(1, 0), (9, 50)]
    history.record(StagedHive().status())
    assert history.points("1") == []


def test_a_run_that_has_lost_its_workers_goes_on_flat():
    history = History()
    for seconds, state in ((0, "queued"), (1, "running"), (2, "queued")):
        run = running(seconds=seconds, explored_states=50).model_copy(update={"state": state})
        history.record(StagedHive(run).status())
    assert history.points("1") == [(1, 50), (2, 50)]


def test_a_run_that_starts_again_gets_a_new_history():
    history = History()
    for seconds in (8, 9, 1, 2):
        history.record(StagedHive(running(seconds=seconds, explored_states=seconds)).status())
    assert history.points("1") == [(1, 1), (2, 2)]
