"""Processes make the same steps on the machine, and a sum is solved once for the values that it reads."""

import pytest

from tests.generated.slots import difference
from worker_client.languages.algebra.kinds import EVERY_KIND

DATA = """sort Job = struct job(lane: Nat, weight: Nat); map valid: Job -> Bool; var l, w: Nat;
    eqn valid(job(l, w)) = l < 12 && w < 8; act a, s, r, c: Nat; b; j: Job;"""
TICK = "(t < 200) -> b . P(t = t + 1)"


@pytest.mark.parametrize("coverage", [False, True])
@pytest.mark.parametrize(
    "processes",
    [
        "P(m, t: Nat) = sum x: Job. (valid(x) && lane(x) + weight(x) == m) -> j(x).P(lane(x), t) + TICK; init P(3, 0)",
        "P(m, t: Nat) = sum x: Job. (lane(x) <= m && weight(x) < t mod 2) -> j(x) . P(lane(x), t) + TICK; init P(3, 0)",
        "P(m, t: Nat) = sum n: Nat. (n < t && n > m) -> b . P(m = n mod 2) + TICK; init P(0, 0)",
        "P(q: List(Job), t: Nat) = sum x: Job. (x in q) -> a(lane(x)) . P() + TICK; init P([job(1, 2), job(1, 3)], 0)",
        "P(m, t: Nat) = (a(m) + b) . Q(t) . P(m = 1) + TICK; Q(n: Nat) = b . (a(n mod 2) + b . b); init P(0, 0)",
        "P(m, t: Nat) = a(m) . dist n: Nat[if(n <= m, 1 / (m + 1), 0)] . P(m = n) + TICK; init P(2, 0)",
        """P(m, t: Nat) = sum n: Nat. (t > 2) -> r(n) . P(m = (n + t) mod 3) + TICK;
            S(n: Nat) = s(n) . S((n + 1) mod 3);
            init allow({b, c}, comm({s | r -> c}, P(0, 0) || S(1)))""",
    ],
)
def test_python_is_not_asked_in_each_state(processes, coverage):
    found, engine = difference(f"{DATA} proc {processes.replace('TICK', TICK)};", coverage=coverage)
    assert found is None
    expanded, answered = engine.model.share_of_python
    assert expanded <= 1
    assert answered < 50 < engine.expansions / 3


@pytest.mark.parametrize(
    "processes",
    [
        "P = sum n: Nat. a(n) . P; init P",
        "P(n: Nat) = (head([]) == n) -> b . P(n); init P(1)",
        "P = sum n: Nat. (n < 5000) -> b . Q(n mod 2) + b . Q(0); Q(n: Nat) = a(n); init P",
        "P = sum n: Nat. r(n) . a(n); init allow({a, c}, comm({s | r -> c}, s(head([])) || (P + P)))",
        "P = sum n: Nat. (n < 2) -> r(n) . a(n); init allow({a, c}, comm({s | r -> c}, s(head([])) || P))",
        "P = sum n: Nat. r(n) . (Int2Pos(n) > 0) -> b; init allow({b, c}, comm({s | r -> c}, s(0) || P))",
        "P = a(0) + a(0) + b . b; init P || P",
    ],
)
@pytest.mark.parametrize("slots", [1, EVERY_KIND])
def test_the_rare_cases_are_as_in_python(processes, slots):
    assert difference(f"{DATA} proc {processes};", slots=slots, coverage=True)[0] is None
