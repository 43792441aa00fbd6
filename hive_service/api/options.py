"""The keyword arguments of the API, and how they are spelled on a command line."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from protocol.errors import InputError

FilePath = str | os.PathLike[str]


class _Search(TypedDict, total=False):
    language: Literal["mcrl2", "mcrl", "dve", "aut"] | None
    deadlock: bool
    action: str | None
    invariant: str | None
    keep_going: bool
    memory: int | str | None
    time_limit: float | None


class _Run(_Search, total=False):
    strategy: Literal["auto", "informed", "handoff", "swarm"] | None
    subsystem: Sequence[str] | None
    bound: int | None
    merge: bool
    selection: Literal["random", "shortest", "longest"] | None
    audit: bool
    seed: int | None
    disk: int | str | None
    bitstate: bool
    searches: int | None


class _Report(TypedDict, total=False):
    save_trace: FilePath | None
    progress: bool


class _Hive(TypedDict, total=False):
    hive: str | None
    token_file: FilePath | None
    tls: bool
    tls_ca: FilePath | None


class ExploreOptions(_Search, _Report, total=False):
    output: FilePath | None


class CheckOptions(_Run, _Report, total=False):
    workers: int | None
    state_dir: FilePath | None
    data_dir: FilePath | None


class SubmitOptions(_Run, _Hive, total=False):
    pass


class FetchOptions(_Hive, _Report, total=False):
    wait: bool


_ON_BY_DEFAULT = {"deadlock", "merge"}
_SWITCHES = {*_ON_BY_DEFAULT, "keep_going", "audit", "bitstate", "tls", "wait"}


def command_line(command: str, subject: FilePath, options: Mapping[str, object], allowed: type) -> list[str]:
    """The words after `hive`. A misspelled option is refused: ignoring it could turn a violation into `holds`."""
    words = [command, "--json"]
    for name, value in options.items():
        if name not in allowed.__annotations__:
            raise TypeError(f"unexpected option {name!r}; the options are {', '.join(sorted(allowed.__annotations__))}")
        flag = name.replace("_", "-")
        if value is None or name == "progress":
            continue
        if name not in _SWITCHES:
            words.append(f"--{flag}={_text(name, value)}")
        elif not isinstance(value, bool):
            raise TypeError(f"option {name!r} takes True or False, not {value!r}")
        elif value != (name in _ON_BY_DEFAULT):
            words.append(f"--{flag}" if value else f"--no-{flag}")
    words += ["--", os.fspath(subject)]
    if any("\0" in word for word in words):
        raise InputError("a path or an option holds a NUL character")
    return words


def _text(name: str, value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return str(value)
    if name == "subsystem" and isinstance(value, Sequence):
        return ",".join(value)
    raise TypeError(f"option {name!r} cannot be {value!r}")
