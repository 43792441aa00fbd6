"""The µCRL toolset as a peer: `mcrl` and `instantiator`, from `PATH`."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.generated.campaign import Outcome
from tests.generated.state_spaces import MOST_STATES, Refused, compare_with, read_aut

needs_toolset = pytest.mark.skipif(
    not (shutil.which("mcrl") and shutil.which("instantiator")), reason="mcrl and instantiator are not on PATH"
)

_PROCESSOR_SECONDS = 3
_WALL_SECONDS = 120
_MEMORY_KIB = 2 << 20
_BOOLEANS, _DATA = ("T", "F"), ("d1", "d2", "d3")
# What a sum of the generator ranges over.
_VALUES = {
    "Bool": _BOOLEANS,
    "D": _DATA,
    "E": ("nil", *(f"one({b})" for b in _BOOLEANS), *(f"two({d}, {b})" for d in _DATA for b in _BOOLEANS)),
    "N": ("0", "S(0)", "S(S(0))"),
}


def compare(text):
    outcome = compare_with(toolset_space, text, "mcrl")
    if outcome.kind == "different" and "sum(" in text:
        # The toolset rewrites a summand while its sum's variable is unknown, and may then take a rule too early.
        written_out = compare_with(lambda _: toolset_space(without_sums(text)), text, "mcrl")
        if written_out.kind == "agreed":
            return Outcome("documented", "the toolset differs from itself where a sum is written out as a choice")
        if written_out.kind == "refused":
            return written_out
    return outcome


def toolset_space(text):
    """The state space, or `Refused`."""
    with tempfile.TemporaryDirectory(prefix="hive-peer-") as folder:
        Path(folder, "model.mcrl").write_text(text)
        _run(folder, "mcrl", "-regular", "-nocluster", "-tbf", "model.mcrl")
        _run(folder, "instantiator", "-max", str(MOST_STATES // 1000), "model.tbf")
        written = Path(folder, "model.aut").read_text()
    if int(written.partition(")")[0].rpartition(",")[2]) >= MOST_STATES:
        raise Refused("too many states", "")
    return read_aut(written)


def without_sums(text):
    """The text with each sum written out as a choice. The last goes first, so that inner variables hide outer ones."""
    while sums := list(re.finditer(r"sum\((\w+): (\w+), ", text)):
        last, end, depth = sums[-1], sums[-1].end(), 1
        while depth := depth + {"(": 1, ")": -1}.get(text[end], 0):
            end += 1
        choices = [re.sub(rf"\b{last[1]}\b", value, text[last.end() : end]) for value in _VALUES[last[2]]]
        text = f"{text[: last.start()]}({' + '.join(choices)}){text[end + 1 :]}"
    return text


def _run(folder, tool, *arguments):
    # The limit is on processor time, so that a busy machine gives the same tally.
    limited = f'ulimit -c 0; ulimit -t {_PROCESSOR_SECONDS}; ulimit -v {_MEMORY_KIB}; exec "$@"'
    command = ["sh", "-c", limited, "sh", tool, *arguments]
    try:
        ended = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=_WALL_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{tool} crashes or takes too long", "") from None
    if ended.returncode < 0:
        raise Refused(f"{tool} crashes or takes too long", ended.stderr)
    if ended.returncode:
        raise Refused(f"{tool} reports an error", ended.stderr)
