"""Models with much data, from source text to result, beside the mCRL2 toolset. Writes tables of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.data EXAMPLES [--rounds N] [--only NAME ...]

EXAMPLES is the toolset's folder of examples.
"""

import argparse
import os
import re
import subprocess
import tempfile
import threading
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.measure import HIVE, mean, measure, method, publish, table
from tests.data_models import SIZES
from tests.generated.slots import engine_with
from worker_client.searches.explore import explore

# A tool that has not ended by then is rated on the states that it has expanded.
LIMIT_SECONDS = 8
SHARE_SECONDS = 2
UNFOLDED = "lpsconstelm | lpsrewr"
# Each with the way to a linear process that its own `run.py` takes.
EXAMPLES = {
    "snake": ("games/snake/snake", "mcrl22lps -D"),
    "hex": ("games/hex/hex", "mcrl22lps -n"),
    "domineering": ("games/domineering/domineering", "mcrl22lps -D"),
    "small_cube": (
        "games/rubiks_cube_small/small_cube",
        f"mcrl22lps -f | lpsparunfold -n4 -s 'List(List(Color))' | {UNFOLDED}"
        f" | lpsparunfold -n8 -s 'List(Color)' | {UNFOLDED}",
    ),
    "game_of_goose": ("games/game_of_goose/game_of_goose", "mcrl22lps -n | lpssuminst | lpsrewr"),
    "clobber": ("games/clobber/clobber", "mcrl22lps"),
    "chatbox": ("industrial/chatbox/chatbox", "mcrl22lps"),
    "goback": ("academic/goback/goback", "mcrl22lps"),
    "garage-r1": ("industrial/garage/garage-r1", "mcrl22lps"),
    "ertms-hl3": (
        "industrial/ERTMS/version1A/section_I/IU/ertms-hl3",
        "mcrl22lps -nb | lpssumelm -c | lpsconstelm | lpsparelm",
    ),
}


class Run(NamedTuple):
    seconds: float
    states: int
    has_ended: bool

    @property
    def rate(self):
        return self.states / self.seconds

    def times_as_fast(self, other):
        """Tools may count a model's states differently, so two whole runs are compared by their times."""
        return other.seconds / self.seconds if self.has_ended and other.has_ended else self.rate / other.rate


def lines_at_once(pipe):
    """A text file would hold back a line of progress, which ends in a carriage return, until the next one comes."""
    rest = ""
    while chunk := pipe.read1():
        *lines, rest = re.split(r"[\r\n]", rest + chunk.decode(errors="replace"))
        yield from lines


def toolset(model, pipeline, options, folder):
    """The time in which the rewriter compiles is left out, and so is the linearisation of a run that does not end."""
    start = time.perf_counter()
    subprocess.run(f"({pipeline}) < '{model}' > m.lps 2> /dev/null", shell=True, check=True, cwd=folder)
    linearising = time.perf_counter() - start
    command = ["lps2lts", "-v", "-rjittyc", *options, "m.lps"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE) as process:
        start, compiling, limit, last = time.perf_counter(), 0.0, threading.Timer(LIMIT_SECONDS, process.kill), None
        for line in lines_at_once(process.stderr):
            now = time.perf_counter() - start
            if "compiling" in line:
                compiling -= now
            elif "rewriter loaded" in line:
                compiling += now
                loaded = now
                limit.start()
            elif done := re.search(r"(\d+) states? and \d+ transitions?\)", line):
                last = Run(linearising + now - compiling, int(done[1]), True)
            elif progress := re.search(r"(\d+)st, \d+tr, explored ([\d.]+)%", line):
                last = Run(now - loaded, round(int(progress[1]) * float(progress[2]) / 100), False)
        limit.cancel()
    if last is None:
        raise SystemExit(f"lps2lts has given no count for {model}")
    return last


def hive(model, workers, slots=""):
    words = [*HIVE, "check", model, "--no-deadlock", "--no-hunt", "--json", "--workers", workers]
    done = measure([*words, "--time-limit", LIMIT_SECONDS], env=os.environ | {"HIVE_SLOTS": slots}, exit_codes=(0, 3))
    has_ended = done.result["verdict"] == "holds"
    run = Run(done.seconds, done.result["states" if has_ended else "explored_states"], has_ended)
    return run, done.result["properties"]["slots"]


def median(run, rounds):
    runs = [run()]
    runs += [run() for _ in range(rounds - 1 if runs[0][0].seconds < LIMIT_SECONDS / 2 else 0)]
    return sorted(runs, key=lambda each: each[0].rate)[len(runs) // 2]


def share_of_python(model, slots):
    """For each of the first expansions: the local states that Python expands, and its answers to other questions."""
    engine = engine_with(slots, model.read_text(errors="replace"))
    explore(engine, deadlocks=False, action=None, keep_going=True, deadline=time.monotonic() + SHARE_SECONDS)
    return [f"{100 * count / engine.expansions:.2g}%" if count else "0" for count in engine.model.share_of_python]


def row(name, model, pipeline, rounds, folder):
    cached, plain = (toolset(model, pipeline, options, folder) for options in (["--cached"], []))
    peer = cached if cached.times_as_fast(plain) > 1 else plain
    (one, slots), (two, _) = (median(partial(hive, model, workers), rounds) for workers in (1, 2))
    on_tables = None if name in EXAMPLES else one.times_as_fast(hive(model, 1, "never")[0])
    ratios = (one.times_as_fast(peer), two.times_as_fast(one), on_tables)
    states = f"{one.states:,}" if one.has_ended else "more"
    line = [f"`{name}`", states, f"{peer.rate:,.0f}", f"{one.rate:,.0f}", *map(times, ratios)]
    print(*line, cached, plain, one, two, flush=True)
    return [*line, *(share_of_python(model, slots) if slots else ["all", ""])], ratios


def times(ratio):
    return "" if ratio is None else f"{ratio:.2f}×" if ratio < 2 else f"{ratio:.1f}×"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        models = {name: (arguments.examples.resolve() / f"{path}.mcrl2", way) for name, (path, way) in EXAMPLES.items()}
        for make, (_, size) in SIZES.items():
            (path := Path(folder, f"{make.__name__}.mcrl2")).write_text(make(size))
            models[make.__name__] = (path, "mcrl22lps")
        rows = [row(name, *models[name], arguments.rounds, folder) for name in arguments.only or models]
    means = [mean([each for each in column if each] or [1]) for column in zip(*(each for _, each in rows), strict=True)]
    lines = [
        *(line for line, _ in rows),
        ["Geometric mean", "", "", "", *(f"**{times(one)}**" for one in means), "", ""],
    ]
    header = ["Model", "States", "Toolset, states/s", "`check`", "Speed", "Second core", "Against tables"]
    text = table([*header, "Python's steps", "Its answers"], lines)
    if arguments.only:
        print(text)
    else:
        publish(
            "mcrl2-data", f"{method(arguments.rounds)} The toolset, and a run of over 4 seconds, ran once.\n\n{text}"
        )


if __name__ == "__main__":
    main()
