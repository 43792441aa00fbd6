"""The interval set behaves as a set of numbers."""

from random import Random

from hypothesis import given
from hypothesis import strategies as st

from hive_service.plans.informed.intervals import IntervalSet


def test_the_papers_three_ranges_join_into_one():
    explored = IntervalSet(14)
    explored.add(0, 5)
    explored.add(8, 14)
    assert (list(explored), explored.full) == ([(0, 5), (8, 14)], False)
    explored.add(5, 8)
    assert (list(explored), explored.full) == ([(0, 14)], True)


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)).map(sorted)))
def test_it_agrees_with_a_plain_set_and_picks_from_the_complement(ranges):
    explored, numbers, random = IntervalSet(30), set(), Random(0)
    for start, end in ranges:
        explored.add(start, end)
        numbers |= set(range(start, end))
    assert {number for number in range(30) if number in explored} == numbers
    assert len(explored) == sum(number - 1 not in numbers for number in numbers)
    assert explored.full == (len(numbers) == 30)
    assert explored.full or numbers.isdisjoint(explored.pick(random) for _ in range(20))


@given(st.permutations(range(12)), st.sets(st.integers(0, 11)))
def test_disjoint_ranges_join_in_any_order_whenever_the_set_is_read(order, readings):
    explored = IntervalSet(36)
    for count, third in enumerate(order):
        explored.add_disjoint(3 * third, 3 * third + 3)
        if count in readings:
            assert {number // 3 for number in range(36) if number in explored} == set(order[: count + 1])
        assert explored.full == (count == 11)


def test_one_number_is_found_among_more_than_two_to_the_64():
    explored, left = IntervalSet(1 << 200), 3**100
    explored.add(0, left)
    explored.add(left + 1, 1 << 200)
    assert explored.pick(Random(0)) == left
