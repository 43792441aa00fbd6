"""Liveness in regions, with an eighth of the memory, beside one process. Prints a table.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.liveness [NAME ...]
"""

import argparse
import re
import tempfile
from pathlib import Path

from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, measure, table

# A search process takes half of this before it has any state.
LEAST_MEMORY = 110 * MEGABYTE
ENTERS_OR_ALL_WAIT = "[] <> (P_0.CS or P_1.CS or P_2.CS or (P_0.p2 and P_1.p2 and P_2.p2))"
LOCK = r"""---- MODULE Lock ----
EXTENDS Naturals
VARIABLES pc, uses
Clients == 1..4
Init == pc = [c \in Clients |-> "idle"] /\ uses = [c \in Clients |-> 0]
Move(c, from, to) == pc[c] = from /\ pc' = [pc EXCEPT ![c] = to]
Ask(c) == Move(c, "idle", "waiting") /\ UNCHANGED uses
Enter(c) == (\A d \in Clients : pc[d] # "inside") /\ Move(c, "waiting", "inside") /\ UNCHANGED uses
Leave(c) == Move(c, "inside", "idle") /\ uses' = [uses EXCEPT ![c] = (@ + 1) % 22]
Next == \E c \in Clients : Ask(c) \/ Enter(c) \/ Leave(c)
Spec == Init /\ [][Next]_<<pc, uses>> /\ \A c \in Clients : SF_pc(Enter(c)) /\ WF_pc(Leave(c))
IsServed == pc[1] = "waiting" ~> pc[1] = "inside"
====
"""


def questions(folder):
    (folder / "Lock.tla").write_text(LOCK)
    (folder / "Lock.cfg").write_text("SPECIFICATION Spec PROPERTY IsServed")
    (folder / "request.mcf").write_text("[true*]<true* . exists n, m: Nat, h: HEADER, d: DATA. LDreq(n, m, h, d)>true")
    anderson = [corpus() / "dve" / "anderson.3.dve", "--ltl", ENTERS_OR_ALL_WAIT]
    return {
        "`anderson.3`": anderson,
        "`anderson.3`, `--fair`": [*anderson, "--fair"],
        "`1394-3links`": [corpus() / "mcrl2" / "1394-3links.mcrl2", "--formula", folder / "request.mcf"],
        "`Lock.tla`, strong fairness": [folder / "Lock.tla"],
    }


def row(name, words):
    command = [*HIVE, "check", *words, "--workers", 2, "--json"]
    alone = measure([*command, "--memory", "20G"])
    memory = max(LEAST_MEMORY, alone.peak // 16)
    spread = measure([*command, "--memory", memory])
    agree(name, alone.result["states"], spread.result["states"])
    passes = re.search(r"by (\d+) pass", spread.result["requirements"][0]["notes"][-1])[1]
    line = [name, f"{alone.result['states']:,}", alone.peak // MEGABYTE, f"{alone.seconds:.0f}", memory // MEGABYTE]
    line += [passes, f"{spread.seconds:.0f}", f"{spread.seconds / alone.seconds:.1f}×"]
    print(*line, flush=True)
    return line


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    names = parser.parse_args().names
    with tempfile.TemporaryDirectory() as folder:
        chosen = [one for one in questions(Path(folder)).items() if not names or any(word in one[0] for word in names)]
        lines = [row(*one) for one in chosen]
    header = ["Question", "States", "One process, MiB", "s", "Each worker, MiB", "Passes", "s", "Time"]
    print(table(header, lines))


if __name__ == "__main__":
    main()
