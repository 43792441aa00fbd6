"""The harness counts outcomes, shrinks differences, and tells state spaces apart."""

import pytest

from tests.generated import campaign
from tests.generated.campaign import AGREED, Outcome
from tests.generated.mcrl2_peer import compare, needs_toolset
from tests.generated.state_spaces import difference, hive_space, read_aut


def formula(random, depth=6):
    if not depth or random.randrange(6) == 0:
        return random.choice("xyz")
    return f"({formula(random, depth - 1)}{random.choice('+*/')}{formula(random, depth - 1)})"


def dislikes_division_by_z(text):
    return Outcome("different", "division", text) if "/z" in text else AGREED


def test_a_difference_fails_the_campaign_with_a_small_model():
    with pytest.raises(AssertionError, match=r"shrinks to\n\n\(./z\)\n"):
        campaign.check(formula, dislikes_division_by_z, range(20))


def test_a_campaign_whose_models_the_peer_refuses_fails():
    with pytest.raises(AssertionError, match="refuses too many"):
        campaign.check(formula, lambda text: Outcome("refused", "syntax"), range(5))


def test_the_environment_chooses_the_seeds(monkeypatch):
    monkeypatch.setenv("HIVE_MODELS", "300")
    monkeypatch.setenv("HIVE_FIRST_SEED", "1000")
    assert campaign.chunks(5000) == [range(1000, 1250), range(1250, 1300)]


def test_state_spaces_are_compared_modulo_strong_bisimulation():
    late_choice = read_aut('des (0,3,3)\n(0,"a",1)\n(1,"c|b",0)\n(1,"d",2)')
    assert difference(hive_space("act a, b, c, d; proc P = a . (b|c . P + d . delta); init P;"), late_choice) is None
    assert difference(hive_space("act a, b, c, d; proc P = a . b|c . P + a . d . delta; init P;"), late_choice)


def test_a_distribution_is_read_as_a_choice():
    space = read_aut('des (0 1/2 1,1,3)\n(0,"a(1, 2)",1 1/3 2)')
    assert (space.initial, space.steps) == ({0, 1}, {0: {("a(1, 2)", 1), ("a(1, 2)", 2)}})


@needs_toolset
def test_the_toolset_accepts_or_refuses_a_model():
    assert compare("act a: Nat; init sum n: Nat. (n < 3) -> a(n);") == AGREED
    assert compare("init a;").kind == "refused"
    assert compare("act a: Nat; proc P(n: Nat) = a(n) . P(n + 1); init P(0);").name == "too many states"
