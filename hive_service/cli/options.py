"""Options that several commands share, and the types of their values."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

from protocol import strategies
from protocol.limits import MAX_BOUND
from worker_client.action_pattern import ActionPattern

_SIZE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:([KMGT])I?)?B?", re.IGNORECASE)


def size(text: str) -> int:
    match = _SIZE.fullmatch(text.strip())
    value = int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper())) if match else 0
    if not 0 < value < 1 << 63:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 256M or 4G")
    return value


def integer(least: int, most: int = (1 << 63) - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = 0
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return value


def regex(text: str) -> str:
    try:
        is_unmatchable = ActionPattern(text).is_unmatchable()
    except (re.error, RecursionError, OverflowError) as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a regular expression: {error}") from None
    if is_unmatchable:
        raise argparse.ArgumentTypeError(f"{text!r} can match no label, so the search would prove nothing about it")
    # As a pattern, `send(1)` matches only `send1`, so a pasted label would give a `holds` that was never meant.
    if re.fullmatch(r"[\w']+\([\w\s,()-]*\)", text):
        escaped = re.sub(r"[()]", r"\\\g<0>", text)
        raise argparse.ArgumentTypeError(f"parentheses only group; to match the label {text}, write '{escaped}'")
    return text


def names(text: str) -> list[str]:
    found = list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
    if not found:
        raise argparse.ArgumentTypeError("name at least one component; `hive info` lists them")
    return found


def add_model(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument("model", metavar="MODEL", nargs="?" if optional else None, help="a .mcrl2, .mcrl, .dve or .aut")
    parser.add_argument("--language", metavar="NAME", help="mcrl2, mcrl, dve or aut (default: by the extension)")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_properties(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to look for")
    group.add_argument("--no-deadlock", action="store_true", help="do not report deadlocks")
    group.add_argument(
        "--action", action=_Once, type=regex, metavar="REGEX", help="report an action that matches as a whole"
    )
    group.add_argument(
        "--invariant", action=_Once, metavar="EXPR", help="a DVE expression that must hold in every state"
    )
    group.add_argument("--keep-going", action="store_true", help="finish the search after a violation")


def add_memory(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--memory",
        type=size,
        metavar="SIZE",
        help="resident memory for each search process, such as 256M or 4G (default: a share of what is free)",
    )


def add_time_limit(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="stop as inconclusive after this time")


def add_subsystem(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--subsystem", type=names, metavar="A,B", help="components and variables (default: chosen by a probe)"
    )
    parser.add_argument("--bound", type=integer(0, MAX_BOUND), metavar="N", help="cut swarm traces at N actions")


def add_plan(parser: argparse._ActionsContainer) -> None:
    """The options of a run that need no model, so that `serve SUB` takes them too."""
    parser.add_argument("--no-merge", action="store_true", help="run the paper's method unchanged")
    parser.add_argument(
        "--selection",
        choices=("random", "shortest", "longest"),
        default="random",
        help="which open swarm trace a worker gets next (default: random)",
    )
    parser.add_argument("--audit", action="store_true", help="count the distinct states visited, exactly")
    parser.add_argument("--seed", type=integer(0), default=0, metavar="N", help="seed of all random choices")
    parser.add_argument(
        "--disk", type=size, metavar="SIZE", help="most disk for stored states (default: half of what is free)"
    )
    add_time_limit(parser)
    add_memory(parser)


def add_run(parser: argparse.ArgumentParser) -> None:
    """The model and options of `check` and `submit`."""
    add_model(parser)
    add_properties(parser)
    group = parser.add_argument_group("how to search")
    group.add_argument("--strategy", choices=("auto", *strategies.names()), default="auto")
    add_subsystem(group)
    add_plan(group)
    group.add_argument("--bitstate", action="store_true", help="swarm: keep a few bits per state, and prove nothing")
    group.add_argument(
        "--searches", type=integer(1, 1_000_000), metavar="N", help="swarm: searches to run (default: one per worker)"
    )


class _Once(argparse.Action):
    """By default the last value wins, which would give a `holds` with the earlier ones never checked."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option_string: Any = None) -> None:
        if getattr(namespace, self.dest) is not None:
            joined = "A|B" if self.dest == "action" else "(A) and (B)"
            raise argparse.ArgumentError(self, f"may be given only once; to check two, write '{joined}'")
        setattr(namespace, self.dest, value)
