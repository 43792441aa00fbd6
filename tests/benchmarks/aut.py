"""Writes the LTS of a large model and reads it back, plain and compressed.

Run as `python -m tests.benchmarks.aut [ROUNDS]`. It needs 1.3 GB in the temporary folder.
"""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import MEGABYTE, agree, corpus, hive, in_turns, method, publish, table, warm

MODEL = "lamport.6"
MOST_RATIO = 2


def compare(model, path, rounds):
    """Gives the table's row, and the time of reading over that of writing."""
    taken = in_turns({"write": hive("explore", model, "-o", path), "read": hive("explore", path)}, rounds)
    write, read = taken["write"], taken["read"]
    agree(
        path.name,
        *((run.result["states"], run.result["transitions"], run.result["deadlocks"]) for run in (write, read)),
    )
    ratio = read.seconds / write.seconds
    size = f"{path.stat().st_size / MEGABYTE:,.0f}"
    row = [
        f"`{path.name}`",
        size,
        f"{write.seconds:.1f}",
        f"{read.seconds:.1f}",
        f"{ratio:.2f}×",
        read.peak // MEGABYTE,
    ]
    return row, ratio


def main(rounds):
    model = corpus() / "dve" / f"{MODEL}.dve"
    warm(model)
    with tempfile.TemporaryDirectory() as folder:
        (tiny := Path(folder, "tiny.aut")).write_text("des (0,0,1)\n")
        hive("explore", tiny)()
        rows, ratios = zip(
            *(compare(model, Path(folder, MODEL + end), rounds) for end in (".aut", ".aut.gz")), strict=True
        )
    header = ["File", "MiB", "Write, s", "Read, s", "Read / write", "Memory to read, MiB"]
    publish("aut", f"{method(rounds)}\n\n{table(header, rows)}")
    if max(ratios) > MOST_RATIO:
        raise SystemExit(f"reading took more than {MOST_RATIO} times as long as writing")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
