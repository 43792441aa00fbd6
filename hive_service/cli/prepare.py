"""`hive prepare`: write the three files of a subsystem."""

import json

from hive_service.runs.prepare import prepare
from hive_service.settings.models import PrepareSettings
from hive_service.settings.output import Printing
from hive_service.streams import say
from hive_service.wording import printable
from protocol.subsystem import decimal_text
from protocol.subsystem_files import path_of

EXAMPLE = "hive prepare docs/examples/peterson.dve -o sub --subsystem P_0"


class Arguments(PrepareSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    written = prepare(arguments)
    subsystem, weights, notes = written.subsystem, written.weights, written.notes
    traces = decimal_text(weights.total)
    if arguments.json:
        facts = {
            "subsystem": subsystem.alphabet.components,
            "states": subsystem.states,
            "transitions": len(subsystem.transitions),
            "actions": len(subsystem.alphabet.actions),
            "swarm_traces": traces,
            "horizon": weights.horizon,
            "notes": notes,
        }
        print(json.dumps(facts))
        return 0
    for note in notes:
        say(printable(note))
    reach = "" if weights.horizon is None else f" of up to {weights.horizon} actions"
    say(
        f"Wrote {path_of(arguments.output, 'swh')}, .swc and .sww: {subsystem.states:,} states, "
        f"{len(subsystem.transitions):,} transitions, {traces} swarm trace{'s' * (traces != '1')}{reach}."
    )
    return 0
