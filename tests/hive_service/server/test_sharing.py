"""When workers change runs."""

from hive_service.server.sharing import IDLE_SECONDS, SLICE_SECONDS, Seat, moves


def seat(run, tenure=1.0, idle=0.0, movable=True, able="abc"):
    return Seat(run, tenure, idle, movable, set(able))


def test_a_new_run_gets_its_share_from_the_newest_workers():
    assert moves(["b", "a"], [seat("a", tenure) for tenure in (9, 1, 2, 8)]) == {1: "b", 2: "b"}


def test_shares_that_differ_by_one_stay_as_they_are():
    assert moves(["b", "a"], [seat("a", 99), seat("a", 99), seat("b", 99)]) == {}


def test_an_idle_worker_is_lent_even_to_a_larger_run():
    seats = [seat("a"), seat("a", idle=IDLE_SECONDS), seat("b"), seat("b"), seat("b")]
    assert moves(["a", "b"], seats) == {1: "b"}


def test_a_run_with_an_idle_worker_gets_no_more():
    assert moves(["b"], [*[seat("a")] * 5, seat("b", idle=IDLE_SECONDS)]) == {}


def test_runs_that_outnumber_the_workers_take_turns_longest_unserved_first():
    assert moves(["c", "b", "a"], [seat("a", SLICE_SECONDS - 1)]) == {}
    assert moves(["c", "b", "a"], [seat("a", SLICE_SECONDS)]) == {0: "c"}


def test_two_workers_take_their_turns_in_different_runs():
    seats = [seat("a", SLICE_SECONDS, able="abcd"), seat("b", SLICE_SECONDS, able="abcd")]
    assert moves(["c", "d", "a", "b"], seats) == {0: "c", 1: "d"}


def test_a_worker_stays_if_it_cannot_serve_the_other_run_or_is_already_on_its_way():
    assert moves(["b", "a"], [seat("a", able="a"), seat("a", able="a"), seat("a", movable=False)]) == {}
