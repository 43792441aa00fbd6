"""Large models in little memory, watched from outside. Writes a table of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.reach
"""

import contextlib
import json
import re
import subprocess
import time
from pathlib import Path

from hive_service.settings.values import size
from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, publish, table, warm
from tests.benchmarks.speed import expected_states

RUNS = {
    "dve/brp.6.dve": "256M",
    "dve/lamport.8.dve": "256M",
    "dve/iprotocol.6.dve": "256M",
    "mcrl2/1394-3links.mcrl2": "1G",
}


def watched(command):
    """The result, and the kernel's high-water marks of the command's own process and of its largest child."""
    peaks = {}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError):
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
                for pid in (process.pid, *map(int, children)):
                    for kilobytes in re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
                        peaks[pid] = int(kilobytes) << 10
            time.sleep(0.02)
        return json.load(process.stdout), peaks.pop(process.pid), max(peaks.values())


def main():
    lines = []
    for name, memory in RUNS.items():
        model = corpus() / name
        warm(model)
        options = ["--no-deadlock", "--workers", "2", "--memory", memory, "--json"]
        result, hive, search = watched([*HIVE, "check", model, *options])
        agree(name, result["verdict"], "holds")
        if search > size(memory):
            raise SystemExit(f"{name}: a search process took {search:,} bytes, with --memory {memory}")
        if model.suffix == ".dve":
            agree(name, result["states"], expected_states(model.stem))
        counts = f"{result['states']:,}", f"{result['max_job_states']:,}"
        lines.append([model.stem, memory, *counts, round(search / MEGABYTE), round(hive / MEGABYTE)])
        print(*lines[-1], flush=True)
    header = ["Model", "`--memory`", "States", "Largest job", "Search process, MiB", "Hive, MiB"]
    publish("reach", table(header, lines))


if __name__ == "__main__":
    main()
