"""What a user is told of text that DiVinE reads in a surprising way, or that its two back ends read differently."""

from itertools import pairwise

from worker_client.languages.guarded.analysis.walk import inputs, parts, targets, variables_in
from worker_client.languages.guarded.program import Chain, InState, Statement, Transition, Variable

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
    [message] = transition.transfer
    states = (part for part in parts(*inputs(message)) if isinstance(part, InState))
    if transition.source != transition.target and any(state.process is transition.process for state in states):
        return True
    return any(_changes(effect) & _uses(message) or _changes(message) & _uses(effect) for effect in transition.effects)


def _changes(statement: Statement) -> set[Variable]:
    return {target.variable for target in targets(statement)}


def _uses(statement: Statement) -> set[Variable]:
    return _changes(statement) | variables_in(parts(*inputs(statement)))
