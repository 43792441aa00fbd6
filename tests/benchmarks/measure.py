"""Times whole processes, in turns, and writes the tables into a page of the manual."""

import contextlib
import json
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from tests.commands import ROOT
from worker_client.engine import tuning

HIVE = [str(Path(sys.executable).with_name("hive"))]
MEGABYTE = 1 << 20


@dataclass(frozen=True)
class Measurement:
    seconds: float
    # The largest resident size of any one process.
    peak: int
    output: str

    @property
    def result(self):
        return json.loads(self.output.strip().splitlines()[-1])

    def figure(self, pattern):
        return int(re.findall(pattern, self.output)[-1])


def await_compiles():
    """A check may leave a compile to finish, which would slow whatever is timed next."""

    def is_compiling(command_line):
        with contextlib.suppress(OSError):
            return tuning.__name__.encode() in command_line.read_bytes().split(b"\0")
        return False

    while any(map(is_compiling, Path("/proc").glob("[0-9]*/cmdline"))):
        time.sleep(0.05)


def measure(*commands, cwd=None, env=None, exit_codes=(0,), then_rest=True):
    """Runs the commands one after the other."""
    seconds, peak, output = 0.0, 0, ""
    for command in commands:
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
            start = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), cwd=cwd, env=env, stdout=out, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            seconds += time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
            peak = max(peak, usage.ru_maxrss << 10)
            out.seek(0), errors.seek(0)
            output += errors.read() + out.read()
        if process.returncode not in exit_codes:
            raise SystemExit(f"{' '.join(map(str, command))} ended with {process.returncode}:\n{output[-2000:]}")
    if then_rest:
        await_compiles()
    return Measurement(seconds, peak, output)


def in_turns(runs, rounds, earlier=None):
    """The median measurement of each named run. `earlier` may hold a first measurement for some of them."""
    taken = {name: [earlier[name]] if name in (earlier or {}) else [] for name in runs}
    for count in range(1, rounds + 1):
        for name, run in runs.items():
            if len(taken[name]) < count:
                taken[name].append(run())
    medians = {name: sorted(each, key=lambda one: one.seconds)[len(each) // 2] for name, each in taken.items()}
    print("  ", {name: [round(one.seconds, 2) for one in each] for name, each in taken.items()}, flush=True)
    return medians


def hive(command, model, *options, cold=False):
    """A run of Hive, with its compile cache warm or empty."""
    words = [*HIVE, command, model, "--no-deadlock", "--json", *options]

    def run():
        if not cold:
            return measure(words)
        with tempfile.TemporaryDirectory() as cache:
            return measure(words, env=os.environ | {"HIVE_CACHE": cache})

    return run


def warm(model):
    """Puts the model in the compile cache."""
    measure([*HIVE, "info", model])


def agree(name, *counts):
    if len(set(counts)) != 1:
        raise SystemExit(f"the tools disagree on {name}: {counts}")


def corpus():
    if not os.environ.get("HIVE_CORPUS"):
        raise SystemExit("set HIVE_CORPUS to the folder of third-party models")
    return Path(os.environ["HIVE_CORPUS"]).resolve()


def mean(ratios):
    return statistics.geometric_mean(ratios)


def hardware():
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [platform.machine()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    return f"{os.cpu_count()} cores of {names[0]}, {memory:.0f} GiB, Linux, Python {platform.python_version()}"


def method(rounds):
    return f"Medians of {rounds} runs." if rounds > 1 else "One run each."


def table(header, rows):
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(section, text, page="benchmarks.md"):
    """Replaces what stands between the section's two markers in a page of the reference."""
    path, start, end = ROOT / "docs" / "reference" / page, f"<!-- {section} -->", f"<!-- /{section} -->"
    before, found, rest = path.read_text(encoding="utf-8").partition(start)
    if not found:
        raise SystemExit(f"{path} has no section {section}")
    path.write_text(f"{before}{start}\n{text}\n{end}{rest.partition(end)[2]}", encoding="utf-8")
    print(text, flush=True)
