"""The shape of a counterexample's sequence diagram, whatever it is drawn in."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hive_service import wording
from protocol.results import Step, Transfer, Violation


@dataclass(frozen=True)
class Arrow:
    """A message, from the lane and the step that sent it to the lane that receives it."""

    sent_in: int
    source: int
    target: int
    label: str


@dataclass(frozen=True)
class Event:
    """A step. Where the model does not say who sends and who receives, it joins its lanes with no direction."""

    number: int
    lanes: list[int]
    action: str
    # Its source lines, its messages and its output.
    remarks: list[str]
    changes: list[str]
    # The messages that it receives.
    arrows: list[Arrow]
    # Steps that are left out between the previous event and this one.
    skipped: int = 0

    @property
    def is_rendezvous(self) -> bool:
        return any(arrow.sent_in == self.number for arrow in self.arrows)


@dataclass(frozen=True)
class Diagram:
    lanes: list[str]
    # Steps before the first event that are left out.
    skipped: int
    events: list[Event]
    loop: wording.Loop | None
    # As `wording.ending_lines`.
    ending: list[str]


def diagram_of(violation: Violation, last: int | None = None, short: bool = False) -> Diagram:
    """Has a lane for each component that moves, in the order of first moves.

    With `last`, it has only that many final steps, and the first step of a loop. With `short`, only visible actions.
    """
    violation = wording.abridged(violation)
    shown = wording.shown_steps(violation, short)
    places = _drawn_places(violation, shown, last)
    deliveries: dict[int, list[tuple[int, Transfer, Transfer]]] = defaultdict(list)
    for sent_in, send, received_in, receive in _deliveries(violation.trace):
        deliveries[received_in].append((sent_in, send, receive))
    lanes: dict[str, int] = {}

    def lane(component: str) -> int:
        return lanes.setdefault(component, len(lanes))

    events = []
    for previous, place in zip([None, *places], places, strict=False):
        number, gap = shown[place], 0 if previous is None else place - previous - 1
        step = violation.trace[number - 1]
        own = sorted({lane(name) for name in step.components or ["system"]})
        arrows = [
            Arrow(sent_in, lane(send.component), lane(receive.component), _label(send))
            for sent_in, send, receive in deliveries.get(number, ())
        ]
        remarks = [*([] if short else wording.source_of(step)), *wording.transfers_of(step), *wording.output_of(step)]
        changes = [] if short else wording.changes_of(step)
        events.append(Event(number, own, wording.action_of(step), remarks, changes, arrows, gap))
    names = [wording.printable(name) for name in lanes] or ["system"]
    ending = wording.ending_lines(violation)
    loop = wording.loop_of(violation, [event.number for event in events])
    return Diagram(names, places[0] if places else len(shown), events, loop, ending)


def _drawn_places(violation: Violation, shown: Sequence[int], last: int | None) -> Sequence[int]:
    """Indices in `shown`. A frame around only the end of a loop would show a loop that the model does not have."""
    first = 0 if last is None else max(0, len(shown) - last)
    final = range(first, len(shown))
    loop = wording.loop_of(violation, shown)
    return [loop.place, *final] if loop is not None and loop.place < first else final


def _deliveries(trace: list[Step]) -> Iterator[tuple[int, Transfer, int, Transfer]]:
    """Each send and its receive, with the numbers of their steps. Of equal messages, a channel gives out the oldest."""
    on_the_way: dict[tuple[str, str], deque[tuple[int, Transfer]]] = defaultdict(deque)
    for number, step in enumerate(trace, 1):
        for transfer in step.transfers:
            equals = on_the_way[transfer.channel, transfer.message]
            if transfer.kind == "send":
                equals.append((number, transfer))
            elif equals:
                yield *equals.popleft(), number, transfer


def _label(send: Transfer) -> str:
    return wording.printable(f"{send.channel}!{send.message}")
