"""Reads the text of an option's value. Each function raises `ValueError` with what is wrong."""

import math
import re
import shlex
from collections.abc import Callable, Sequence
from typing import TypeVar

from protocol.endpoint import Address

Choice = TypeVar("Choice", bound=str)

_SIZE = re.compile(r"(\d{1,30}(?:\.\d+)?)\s*(?:([KMGT])I?)?B?", re.IGNORECASE)
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.%\w]+)\]|([\w.-]{0,253})):)?(\d{1,5})", re.ASCII)
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def size(text: str) -> int:
    match = _SIZE.fullmatch(text.strip())
    value = int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper())) if match else 0
    if not 0 < value < 1 << 63:
        raise ValueError(f"{text!r} is not a size such as 256M or 4G")
    return value


def integer(least: int, most: int = (1 << 63) - 1) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise ValueError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return read


workers = integer(1, 4096)


def one_of(choices: Sequence[Choice]) -> Callable[[str], Choice]:
    def read(text: str) -> Choice:
        for choice in choices:
            if choice == text:
                return choice
        raise ValueError(f"invalid choice: {text!r} (choose from {', '.join(map(repr, choices))})")

    return read


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = 0
    if not 0 < value < math.inf:
        raise ValueError(f"{text!r} is not a positive number of seconds")
    return value


def age(text: str) -> float:
    if not (match := re.fullmatch(r"(\d{1,9}(?:\.\d+)?)([smhd])", text)):
        raise ValueError(f"{text!r} is not an age such as 90m, 12h or 30d")
    return min(float(match[1]) * _SECONDS_IN[match[2]], 1e9)


def action_pattern(text: str) -> str:
    from worker_client.text.action_pattern import ActionPattern

    try:
        is_unmatchable = ActionPattern(text).is_unmatchable()
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{text!r} is not a regular expression: {error}") from None
    if is_unmatchable:
        raise ValueError(f"{text!r} can match no label, so the search would prove nothing about it")
    # As a pattern, `send(1)` matches only `send1`, so a pasted label would give a `holds` that was never meant.
    if re.fullmatch(r"[\w']+\([\w\s,()-]*\)", text):
        escaped = re.sub(r"[()]", r"\\\g<0>", text)
        raise ValueError(f"parentheses only group; to match the label {text}, write '{escaped}'")
    return text


def ltl(text: str) -> str:
    if not text.strip():
        raise ValueError("give a formula such as '[] <> p', or the name of one of the model's properties")
    if text.encode(errors="replace").decode() != text:
        raise ValueError(f"{text!r} is not valid text in this locale")
    return text.strip()


def components(text: str) -> list[str]:
    if not (found := _listed(text)):
        raise ValueError("name at least one component; `hive info` lists them")
    return found


def hosts(text: str) -> list[str]:
    found = _listed(text)
    if not found or any(host.startswith("-") for host in found):
        raise ValueError(f"{text!r} is not a list of hosts such as node1,user@node2")
    return found


def words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise ValueError(f"{text!r} cannot be split into words: {error}") from None


def address(text: str) -> Address:
    match = _ADDRESS.fullmatch(text)
    if not match or int(match[3]) > 65535 or any(not 0 < len(label) < 64 for label in _labels(match[2])):
        raise ValueError(f"{text!r} is not an address such as head:7433 or [::1]:7433")
    return Address(match[1] or match[2] or "127.0.0.1", int(match[3]))


def run_name(text: str) -> str:
    if not (text.isascii() and text.isalnum() and len(text) <= 64):
        raise ValueError(f"{text!r} is not the name of a run; `hive status` lists them")
    return text


def _listed(text: str) -> list[str]:
    """The words between commas, each once."""
    stripped = (word.strip() for word in text.split(","))
    return list(dict.fromkeys(word for word in stripped if word))


def _labels(host: str | None) -> list[str]:
    return host.removesuffix(".").split(".") if host else []
