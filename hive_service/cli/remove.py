"""`hive remove`: delete ended runs, with their results, from a Hive."""

import argparse
import json
import re

from hive_service.cli import access, options
from hive_service.runs.remote import Remote
from protocol.errors import InputError
from protocol.requests import Remove, Removed

EXAMPLE = "hive remove --older-than 30d --hive head:7433 --token-file token"

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", type=access.run_name, metavar="RUN", nargs="*", help="runs that have ended")
    parser.add_argument("--older-than", type=_age, metavar="AGE", help="all that ended this long ago, as in 12h or 30d")
    options.add_json(parser)
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.runs and arguments.older_than is None:
        raise InputError("name the runs to remove, or give --older-than")
    with Remote(access.hive_endpoint(arguments)) as remote:
        removed = remote.ask(Remove(runs=arguments.runs, older_than=arguments.older_than), Removed).runs
    print(json.dumps({"removed": removed}) if arguments.json else f"removed: {', '.join(removed) or 'nothing'}")
    return 0


def _age(text: str) -> float:
    if not (match := re.fullmatch(r"(\d{1,9}(?:\.\d+)?)([smhd])", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not an age such as 90m, 12h or 30d")
    return min(float(match[1]) * _UNITS[match[2]], 1e9)
