"""The mCRL2 toolset as a peer: `mcrl22lps` and `lps2lts`, from `PATH`."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import pytest

from tests.generated.state_spaces import MOST_STATES, Refused, compare_with, read_aut

needs_toolset = pytest.mark.skipif(
    not (shutil.which("mcrl22lps") and shutil.which("lps2lts")), reason="mcrl22lps and lps2lts are not on PATH"
)

_PROCESSOR_SECONDS = 3
_WALL_SECONDS = 120
_MEMORY_KIB = 2 << 20


def toolset_space(text, linearise=(), seconds=_PROCESSOR_SECONDS):
    """The state space, or `Refused`. `linearise` has options for `mcrl22lps`; `seconds` limits each tool."""
    with tempfile.TemporaryDirectory(prefix="hive-peer-") as folder:
        model, linear, space = (Path(folder, f"model.{suffix}") for suffix in ("mcrl2", "lps", "aut"))
        model.write_text(text)
        run_tool(seconds, "mcrl22lps", *linearise, model, linear)
        run_tool(seconds, "lps2lts", f"--max={MOST_STATES}", linear, space)
        written = space.read_text()
    states = int(written.partition(")")[0].rpartition(",")[2])
    if states >= MOST_STATES:
        raise Refused("too many states", "")
    return read_aut(written)


def compare(text, seconds=_PROCESSOR_SECONDS):
    return compare_with(partial(toolset_space, seconds=seconds), text)


def run_tool(seconds, tool, *arguments):
    """What the tool prints, or `Refused`."""
    # The limit is on processor time, so that a busy machine gives the same tally.
    limited = f'ulimit -c 0; ulimit -t {seconds}; ulimit -v {_MEMORY_KIB}; exec "$@"'
    command = ["sh", "-c", limited, "sh", tool, *map(str, arguments)]
    try:
        ended = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_WALL_SECONDS)
    except subprocess.TimeoutExpired:
        raise Refused(f"{tool} crashes or takes too long", "") from None
    if ended.returncode < 0:
        raise Refused(f"{tool} crashes or takes too long", ended.stderr)
    if ended.returncode or "[error]" in ended.stderr:
        raise Refused(f"{tool} reports an error", ended.stderr)
    return ended.stdout
