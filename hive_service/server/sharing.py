"""Which workers change runs, when several runs want them. A pure function of who is where.

A worker that moves loses its caches, so it stays put unless it is idle, its run has more than its share, or
another run has waited a whole time slice with nobody at all.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

# A worker that has had no job for this long can be lent.
IDLE_SECONDS = 1.0
SLICE_SECONDS = 10.0


@dataclass(frozen=True)
class Seat:
    """One worker, with the run that it is in or on its way to."""

    run: str
    # Seconds since it was assigned, and since it last had a job.
    tenure: float
    idle: float
    movable: bool
    # The runs that it could serve.
    able: Collection[str]


def moves(claimants: Sequence[str], seats: Sequence[Seat]) -> dict[int, str]:
    """The new run of each seat that moves. `claimants` could use more workers; the longest unserved comes first."""
    sizes = dict.fromkeys(claimants, 0)
    for seat in seats:
        sizes[seat.run] = sizes.get(seat.run, 0) + 1
    slack = {seat.run for seat in seats if seat.idle >= IDLE_SECONDS}
    hungry = [run for run in claimants if run not in slack]

    chosen: dict[int, str] = {}
    # The idle go first, then the newcomers, whose caches are worth least.
    for index, seat in sorted(enumerate(seats), key=lambda pair: (-pair[1].idle, pair[1].tenure)):
        options = [run for run in hungry if run != seat.run and run in seat.able]
        if not (seat.movable and options):
            continue
        target = min(options, key=sizes.__getitem__)
        lent = seat.idle >= IDLE_SECONDS
        surplus = sizes[seat.run] >= sizes[target] + 2
        sliced = sizes[target] == 0 and seat.tenure >= SLICE_SECONDS
        if lent or surplus or sliced:
            chosen[index] = target
            sizes[seat.run] -= 1
            sizes[target] += 1
            if sizes[seat.run] == 0 and seat.run in hungry:
                hungry.remove(seat.run)
    return chosen
