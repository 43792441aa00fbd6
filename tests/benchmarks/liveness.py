"""Liveness in regions beside one process: with an eighth of its memory, and on simulated nodes.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.liveness [tight] [cluster]

It takes 22 GB.
"""

import argparse
import re
import tempfile
from pathlib import Path

from protocol.requirements import Requirement
from tests.benchmarks import scale
from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, measure, method, publish, table

# A search process takes half of this before it has any state.
LEAST_MEMORY = 110 * MEGABYTE
AMPLE_MEMORY = "21G"
ENTERS_OR_ALL_WAIT = "[] <> (P_0.CS or P_1.CS or P_2.CS or (P_0.p2 and P_1.p2 and P_2.p2))"
SOME_ENTERS = f"[] <> ({' or '.join(f'P_{one}.CS' for one in range(7))})"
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
    lamport = [corpus() / "dve" / "lamport.8.dve", "--ltl", "[] (P_0.CS -> <> P_0.NCS)"]
    return {
        "`anderson.3`": anderson,
        "`anderson.3`, `--fair`": [*anderson, "--fair"],
        "`lamport.8`, `--fair`": [*lamport, "--fair"],
        "`1394-3links`": [corpus() / "mcrl2" / "1394-3links.mcrl2", "--formula", folder / "request.mcf"],
        "`Lock.tla`, strong fairness": [folder / "Lock.tla"],
    }


def passes_of(notes):
    return re.search(r"by (\d+) pass", notes[-1])[1]


def row(name, words):
    command = [*HIVE, "check", *words, "--workers", 2, "--json"]
    alone = measure([*command, "--memory", AMPLE_MEMORY])
    memory = max(LEAST_MEMORY, alone.peak // 16)
    spread = measure([*command, "--memory", memory])
    agree(name, alone.result["states"], spread.result["states"])
    line = [name, f"{alone.result['states']:,}", alone.peak // MEGABYTE, f"{alone.seconds:.0f}", memory // MEGABYTE]
    line += [passes_of(spread.result["requirements"][0]["notes"]), f"{spread.seconds:.0f}"]
    line += [f"{spread.seconds / alone.seconds:.1f}×"]
    print(*line, flush=True)
    return line


def tight():
    with tempfile.TemporaryDirectory() as folder:
        lines = [row(*one) for one in questions(Path(folder)).items()]
    header = ["Question", "States", "One process, MiB", "s", "Each worker, MiB", "Passes", "s", "Time"]
    publish("liveness-tight", f"{method(1)}\n\n{table(header, lines)}")


def cluster():
    """Where one core runs out of memory, its time up to then is a lower bound."""
    path = corpus() / "large" / "anderson.8.dve"
    words = ["explore", path, "--ltl", SOME_ENTERS, "--no-deadlock", "--memory", AMPLE_MEMORY, "--json"]
    alone = measure([*HIVE, *words], exit_codes=(0, 3))
    bound = "" if alone.result["verdict"] == "holds" else "over "
    print("  ", alone.seconds, alone.peak // MEGABYTE, alone.result["requirements"], flush=True)
    spec, subject = scale.prepared(path, [Requirement(name="enters", logic="ltl", text=SOME_ENTERS)])
    run = scale.simulate(spec, subject, scale.Machine(8, 16))
    agree(path.name, (alone.result["states"], "holds"), (run.result.states, run.result.verdict))
    ends = [run.ends["region"], run.ends["goal"], run.seconds]
    line = [f"{bound}{alone.seconds:.0f}", passes_of(run.result.requirements[0].notes), *(f"{end:.1f}" for end in ends)]
    header = ["One core, s", "Passes", "Searched after, s", "Linked after, s", "Proved after, s", "Speed-up"]
    line += [f"{bound}{alone.seconds // run.seconds:.0f}×"]
    publish("liveness-cluster", f"{method(1)}\n\n{table(header, [line])}")


def main():
    parts = {"tight": tight, "cluster": cluster}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
