from hive_service.plans.passes.holders import Holders

ALL = {0, 1, 2, 3}


def take(holders, worker, free, share=2):
    return holders.take(worker, free, share, lambda part: (0, part))


def with_all_at_worker_7(is_kept):
    holders = Holders()
    assert take(holders, 7, ALL, 4) == [0, 1, 2, 3]
    holders.note_kept(ALL if is_kept else ())
    return holders


def test_a_worker_takes_only_what_the_keeper_has_no_threads_for():
    holders = with_all_at_worker_7(is_kept=True)
    assert holders.keeping(ALL) == {7} and take(holders, 8, {0, 1}) == []
    assert take(holders, 8, {0, 1, 2}) == [0] and take(holders, 7, {1, 2}) == [1, 2]


def test_parts_that_are_not_kept_are_for_anyone():
    holders = with_all_at_worker_7(is_kept=False)
    assert holders.keeping(ALL) == set() and take(holders, 8, {2, 3}) == [2, 3]
    assert take(holders, 8, ALL) == [2, 3]


def test_and_so_are_those_of_a_worker_that_has_left_whatever_it_says_later():
    holders = with_all_at_worker_7(is_kept=True)
    holders.forget(7)
    holders.note_kept(ALL)
    assert holders.keeping(ALL) == set() and take(holders, 8, {0, 1}) == [0, 1]
