"""`hive info`: what a model is made of, and how its subsystems rank."""

import json

from hive_service.runs.info import Facts, describe
from hive_service.settings.groups import ModelFile
from hive_service.settings.output import Printing
from hive_service.streams import say, say_table
from hive_service.wording import printable
from worker_client.subsystem.choice import Candidate

EXAMPLE = "hive info docs/examples/drm.mcrl2"

_SHOWN_ACTIONS = 40


class Arguments(ModelFile, Printing):
    pass


def run(arguments: Arguments) -> int:
    facts = describe(arguments)
    if arguments.json:
        _print_json(facts)
    else:
        _print_text(facts)
    return 0


def _print_json(facts: Facts) -> None:
    keys = {
        "language": facts.language,
        "components": facts.components,
        "variables": facts.variables,
        "actions": facts.actions,
        "state_bytes": facts.state_bytes,
        "states": facts.states if facts.exhaustive else None,
        "ranking": {strategy: list(map(_figures, ranking)) for strategy, ranking in facts.rankings.items()},
    }
    print(json.dumps(keys))


def _print_text(facts: Facts) -> None:
    actions = ", ".join(facts.actions[:_SHOWN_ACTIONS])
    if len(facts.actions) > _SHOWN_ACTIONS:
        actions += f" and {len(facts.actions) - _SHOWN_ACTIONS} more (--json lists all)"
    say(printable(f"{facts.name} ({facts.language})"))
    summary = [
        ("components", printable(", ".join(facts.components))),
        *([("variables", printable(", ".join(facts.variables)))] if facts.variables else []),
        ("actions", printable(actions)),
        ("state width", f"{facts.state_bytes} bytes"),
        ("states", f"{'' if facts.exhaustive else 'at least '}{facts.states:,}"),
    ]
    say_table(summary, heading=False)
    for strategy, ranking in facts.rankings.items():
        say()
        say(f"Subsystems for {strategy}, best first, from a probe of {facts.probed:,} states:")
        say_table([("subsystem", "job size", "shipped per state", "repetition", "parallelism"), *map(_row, ranking)])


def _figures(candidate: Candidate) -> dict[str, object]:
    return {
        "subsystem": candidate.components,
        "job_size": candidate.job_size,
        "shipped": candidate.shipped,
        "repetition": candidate.trial and candidate.trial.repetition,
        "parallelism": candidate.parallelism,
    }


def _row(candidate: Candidate) -> tuple[str, ...]:
    repetition = f"{candidate.trial.repetition:.2f}" if candidate.trial else "-"
    name = printable(",".join(candidate.components))
    return name, f"{candidate.job_size:.0%}", f"{candidate.shipped:.2f}", repetition, f"{candidate.parallelism:.0f}"
