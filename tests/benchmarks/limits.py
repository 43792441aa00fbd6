"""How closely an infinite model keeps to its limits under each strategy, watched from outside.

.venv/bin/python -m tests.benchmarks.limits
"""

import json
import os
import subprocess
import time

from hive_service.settings.values import size
from tests.benchmarks.measure import HIVE, MEGABYTE, table
from tests.commands import ROOT

MODEL = ROOT / "tests" / "cases" / "growing_stack.mcrl2"
TIME_LIMIT = 3
BUDGETS = ("128M", "256M", "2G")
COMMANDS = (
    "explore",
    "check",
    "check --strategy informed",
    "check --strategy informed --subsystem S",
    "check --no-merge",
    "check --strategy handoff",
    "check --strategy handoff --subsystem S",
    "check --strategy swarm",
    "check --bitstate",
)


def run(command, memory):
    """The result, the seconds, and the peak resident size of the largest of the command and its children."""
    words = [*HIVE, *command.split(), MODEL, "--json", "--time-limit", str(TIME_LIMIT), "--memory", memory]
    started = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return result, time.perf_counter() - started, usage.ru_maxrss << 10


def main():
    # Fills the compile cache, since a compiler is a child too.
    subprocess.run([*HIVE, "explore", MODEL, "--memory", "80M"], capture_output=True, check=False)
    rows, faults = [], []
    for command in COMMANDS:
        rows.append([f"`{command}`"])
        for memory in BUDGETS:
            result, seconds, peak = run(command, memory)
            rows[-1].append(f"{seconds:.1f} s, {peak / MEGABYTE:.0f} MiB")
            if seconds > 2 * TIME_LIMIT or peak > size(memory) or "S grows" not in result["reason"]:
                faults.append(f"{command} --memory {memory}: {rows[-1][-1]}: {result['reason']}")
    print(table(["Command", *(f"`--memory {memory}`" for memory in BUDGETS)], rows))
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
