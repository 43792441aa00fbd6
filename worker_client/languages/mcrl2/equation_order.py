"""The order in which the toolset's default rewriter, jitty, tries the equations of a map.

It rewrites one argument at a time, first the one that most equations wait for. After each, it tries the equations
that wait for no other, in the order of the text.
"""

from collections import Counter
from collections.abc import Sequence


def trial_order(waiting_for: Sequence[set[int]]) -> list[int]:
    """The positions of the equations, given for each the positions of the arguments that it waits for."""
    demand = Counter(argument for arguments in waiting_for for argument in arguments)
    by_demand = sorted(demand, key=lambda argument: (-demand[argument], argument))
    turn = {argument: at for at, argument in enumerate(by_demand)}

    def last_turn(position: int) -> int:
        return max((turn[argument] for argument in waiting_for[position]), default=-1)

    return sorted(range(len(waiting_for)), key=last_turn)
