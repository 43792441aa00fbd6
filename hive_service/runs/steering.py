"""The dialogue of `hive simulate --interactive`. It is on standard error, which leaves the output to the result."""

import random
import sys

from hive_service import traces, wording
from hive_service.streams import encodable
from protocol.results import Step
from worker_client.searches.simulation import Simulator

_HELP = """\
  NUMBER      take that step
  random [N]  take one random step, or N; Enter alone does so too
  back [N]    undo one step, or N
  state       show all values
  trace       show the steps so far
  quit        end the run; so does Ctrl-D
  The first letter of a command is enough."""
_COMMANDS = ("random", "back", "state", "trace", "quit")


class Steering:
    def __init__(self, simulator: Simulator, chance: random.Random) -> None:
        self._simulator, self._chance = simulator, chance

    def run(self) -> None:
        _say("Type the number of a step, or `help`.")
        self._offer()
        while (words := _ask()) is not None:
            word, *counts = words or ["random"]
            command = next((name for name in _COMMANDS if name.startswith(word)), None)
            if word.isdecimal() and not counts:
                self._take(word)
            elif command is None or len(counts) > (command in ("random", "back")) or not all(map(_is_count, counts)):
                _say(_HELP)
            elif command == "quit":
                return
            else:
                self._carry_out(command, int(counts[0]) if counts else 1)

    def _take(self, number: str) -> None:
        if _is_count(number) and 1 <= int(number) <= len(self._simulator.expansion().successors):
            self._simulator.take(int(number) - 1)
            self._offer()
        else:
            _say(f"There is no step {number}.")

    def _carry_out(self, command: str, count: int) -> None:
        simulator, before = self._simulator, len(self._simulator)
        if command == "state":
            _say(*(line.text for line in traces.state_lines(simulator.values())))
        elif command == "trace":
            _say(*(line.text for line in traces.step_lines(simulator.trace())), *["  no step yet"] * (not before))
        elif command == "back":
            simulator.go_back_to(max(0, before - count))
            self._offer()
        else:
            # The first step may lead on from a violation.
            simulator.walk(self._chance, min(count, 1), stops=False)
            simulator.walk(self._chance, count - 1)
            _list(simulator.trace(before), before + 1, "took ")
            self._offer()

    def _offer(self) -> None:
        simulator = self._simulator
        options, steps = simulator.options(), len(simulator)
        _say("", f"After {wording.counted(steps, 'step')}:" if steps else "In the initial state:")
        if (violation := simulator.violation()) is not None:
            _say(*(f"  ! {line}" for line in wording.ending_lines(wording.abridged(violation))))
        elif not options:
            _say("  all components have ended" if simulator.expansion().terminated else "  no step is possible")
        _list(options, 1)


def _list(steps: list[Step], first: int, lead: str = "") -> None:
    for number, step in enumerate(wording.abridged_steps(steps), first):
        details = [*wording.source_of(step), *wording.output_of(step), ", ".join(wording.changes_of(step))]
        _say(f"  {lead}{number}) {wording.action_of(step)}  [{wording.printable(', '.join(step.components))}]")
        _say(*(f"         {line}" for line in details if line))


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdecimal() and len(word) < 10


def _ask() -> list[str] | None:
    """`None` at the end of the input."""
    print("> ", end="", file=sys.stderr, flush=True)
    line = sys.stdin.buffer.readline() if sys.stdin else b""
    if not line:
        _say("")
    return line.decode(errors="replace").lower().split() if line else None


def _say(*lines: str) -> None:
    for line in lines:
        print(encodable(line, sys.stderr), file=sys.stderr)
