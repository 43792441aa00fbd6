"""What a user is told of text that DiVinE reads in a surprising way, or that its two back ends read differently."""

from itertools import pairwise

from worker_client.languages.dve.program import Chain, InState, Read, Transition, leaves

BARE_ARRAY = "an array with no index is its element 0, as in DiVinE"
DECLARED_AGAIN = "a channel or state that is declared again keeps its first declaration, as in DiVinE"
HIDDEN_COMMENT_END = "this '*/' stands after a '//', so the comment goes on to the next one, as in DiVinE"
MIXED_OPERATORS = (
    "these operators apply from left to right, as in DiVinE's grammar; C and LTSmin group them otherwise, "
    "so brackets would be wise"
)
MESSAGE_BEFORE_EFFECTS = (
    "this buffered message is sent or received before the transition's effects, as under LTSmin; "
    "DiVinE's interpreter runs the effects first"
)

_STRENGTH_IN_C = {"||": 0, "&&": 1, "|": 2, "^": 3, "&": 4}


def first_operator_that_c_applies_sooner(chain: Chain) -> int | None:
    """Its offset."""
    for earlier, later in pairwise(chain.rest):
        if _STRENGTH_IN_C.get(earlier.operator, 0) < _STRENGTH_IN_C.get(later.operator, 0):
            return later.offset
    return None


def depends_on_order(transition: Transition) -> bool:
    """Whether it may matter that a buffered transition moves its message before its effects run."""
    moving = [leaf for target, value in transition.transfer for leaf in leaves(target) + leaves(value)]
    reads_own_state = any(isinstance(leaf, InState) and leaf.process is transition.process for leaf in moving)
    if reads_own_state and transition.source != transition.target:
        return True
    effects = [leaf for target, value in transition.effects for leaf in leaves(target) + leaves(value)]
    used_by_message = {leaf.variable for leaf in moving if isinstance(leaf, Read)}
    used_by_effects = {leaf.variable for leaf in effects if isinstance(leaf, Read)}
    return any(target.variable in used_by_message for target, _ in transition.effects) or any(
        target.variable in used_by_effects for target, _ in transition.transfer
    )
