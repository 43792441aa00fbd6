"""`hive prepare`: the paper's P1."""

import argparse
import json

from hive_service.cli import options
from hive_service.runs.models import components_of
from hive_service.runs.preparation import read_model
from hive_service.streams import say
from hive_service.wording import printable
from protocol.errors import InputError
from protocol.results import Properties
from protocol.subsystem import decimal_text
from protocol.subsystem_files import path_of, write_subsystem
from worker_client.memory import default_memory
from worker_client.searches.explore import probe
from worker_client.searches.searcher import engine_for
from worker_client.subsystem.extraction import extract, whole
from worker_client.subsystem.probe import choose

EXAMPLE = "hive prepare docs/examples/peterson.dve -o sub --subsystem P_0"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("-o", "--output", required=True, metavar="SUB", help="writes SUB.swh, SUB.swc and SUB.sww")
    options.add_subsystem(parser)
    parser.add_argument("--whole", action="store_true", help="all of MODEL is the subsystem, written separately")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.whole and arguments.subsystem:
        raise InputError("--whole makes all of the model the subsystem, so it takes no --subsystem")
    model = read_model(arguments)
    engine = engine_for(model, None)
    engine.limit_memory(default_memory(1))
    notes: list[str] = []
    if arguments.whole:
        subsystem = whole(engine, arguments.bound)
    else:
        components = components_of(engine.model, arguments.subsystem or ())
        if not components:
            exploration = probe(engine, Properties(deadlock=False), True)
            choice = choose(engine, exploration, "informed", [], for_traces=True)
            components, notes = choice.components, choice.notes
        subsystem = extract(engine.model, components, model.digest, arguments.bound)
    weights = write_subsystem(arguments.output, subsystem)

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
