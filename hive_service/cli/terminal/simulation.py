"""The end of a simulation: its steps, its last state, and how it ended."""

from hive_service import traces, wording
from hive_service.streams import say
from protocol.results import Simulation


def print_simulation(simulation: Simulation, with_steps: bool) -> None:
    violation = simulation.violation
    if not with_steps:
        lines = []
    elif violation is not None and violation.trace == simulation.trace:
        lines = list(traces.lines_of(violation))
    else:
        lines = [*traces.step_lines(simulation.trace), *traces.state_lines(simulation.state)]
    for line in lines:
        say(line.text, "faint" if line.is_faint else None)
    for note in simulation.notes:
        say(f"  note: {wording.printable(note)}")
    say()
    which = f"Run {simulation.runs:,}, with seed {simulation.seed}," if simulation.runs > 1 else "The run"
    if violation is not None:
        say(f"Violated: {wording.headline(violation)}.", "violated")
    say(f"{which} ended after {wording.counted(len(simulation.trace), 'step')}: {simulation.ending}.")
    if violation is None:
        say("A simulation proves nothing; `hive check` looks at all runs.", "faint")
