"""How Hive spells `.aut` files, for all that write or read them. `docs/reference/aut.md` explains it to users.

The format has no place for facts about a state, nor for comments. So a file that needs them is *marked*: the count of
transitions in its header has a leading zero, and wherever a state is the initial one or a target, the number of zeros
before it is its `Mark`. Other tools read the same numbers with or without zeros.
"""

from collections.abc import Sequence
from enum import IntFlag

# Also the limit on the states that a file names. Both are numbered in 32 bits.
MAX_TRANSITIONS = 4_000_000_000
# The step with which the mCRL2 toolset shows successful termination.
TERMINATE = "Terminate"
# With no quotes, this is the hidden step. A move that was read so has it as its label before hiding.
CADP_HIDDEN = "i"
# The only component of a file that is read as a model.
COMPONENT = "LTS"


class Mark(IntFlag):
    """The C code has the same numbers."""

    NONE = 0
    TERMINATED = 1
    ASSERTION = 2
    ERROR = 4


def state(number: int, mark: int) -> str:
    return "0" * mark + str(number)


def label(text: str, hidden: str | None, components: Sequence[str]) -> str:
    """A file's hidden `i` stays as it was: CADP would take `tau` for an action, and Hive would take `"i"` for one."""
    return CADP_HIDDEN if (text, hidden, *components) == ("tau", CADP_HIDDEN, COMPONENT) else f'"{text}"'


def header(transitions: int, states: int, initial_mark: int | None) -> str:
    """The first line of a file that starts in state 0. With no `initial_mark`, the file is not marked."""
    if initial_mark is None:
        return f"des (0,{transitions},{states})\n"
    return f"des ({state(0, initial_mark)},0{transitions},{states})\n"
