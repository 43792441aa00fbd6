"""Liveness in regions beside one process: with an eighth of its memory, and on simulated nodes.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.liveness [tight] [chain] [cluster]

It takes 22 GB.
"""

import argparse
import os
import re
import tempfile
import time
from pathlib import Path
from unittest import mock

from protocol.requirements import Requirement
from tests.benchmarks import scale
from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, measure, method, publish, table, warm
from worker_client.engine.engine import OutOfMemory
from worker_client.requirements.ltl import decision

# A search process takes half of this before it has any state.
LEAST_MEMORY = 110 * MEGABYTE
AMPLE_MEMORY = 21 << 30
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
# Each stage is a component of 256 states. Only the step to the next one accepts, so plain OWCTY removes one in a pass.
CHAIN = """int stage; byte a, b;
process P {{ state within, between; init within; trans
    within -> within {{ effect a = (a + 1) % 16; }},
    within -> within {{ effect b = (b + 1) % 16; }},
    within -> between {{ guard a + b == 0 and stage < {}; effect stage = stage + 1; }},
    between -> within {{}}; }}
system async;"""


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


def chain():
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for length in (500, 2000, 8000):
            (path := Path(folder) / "chain.dve").write_text(CHAIN.format(length))
            warm(path)
            words = ["check", path, "--ltl", "<> [] P.within", "--workers", 2, "--json"]
            run = measure([*HIVE, *words], env=os.environ | {"HIVE_REGIONS": str(256 * length // 8)})
            passes = passes_of(run.result["requirements"][0]["notes"])
            lines.append([f"{length:,}", passes, f"{run.seconds:.1f}", f"{1000 * run.seconds / length:.1f}"])
            print(*lines[-1], flush=True)
    publish("liveness-chain", f"{method(1)}\n\n{table(['Components', 'Passes', 's', 'ms for each'], lines)}")


def on_one_core(subject):
    """The seconds of the plain search and of the solver, and whether that has fitted.

    One that has not would start again in another order. That is left out, so its time is less than it would need.
    """

    def first_order_only(*words, seed=1):
        if seed:
            raise OutOfMemory
        return search(*words, seed)

    search, (searching, _) = decision._search, scale.plain_search(subject)
    subject.engine.limit_memory(AMPLE_MEMORY)
    began = time.process_time()
    with mock.patch.object(decision, "_search", first_order_only):
        found = subject.decide(0)
    if found.verdict != "holds" and not subject.is_too_large(found):
        raise SystemExit(f"one core gives {found}")
    return searching, time.process_time() - began, found.verdict == "holds"


def cluster():
    path = corpus() / "large" / "anderson.8.dve"
    spec, subject = scale.prepared(path, [Requirement(name="enters", logic="ltl", text=SOME_ENTERS)])
    searching, solving, has_fitted = on_one_core(subject)
    print("  ", searching, solving, has_fitted, flush=True)
    run, bound = scale.simulate(spec, subject, scale.Machine(8, 16)), "" if has_fitted else "over "
    agree(path.name, "holds", run.result.verdict)
    line = [f"{searching:.0f}", f"{bound}{solving:.0f}", passes_of(run.result.requirements[0].notes)]
    line += [f"{end:.1f}" for end in (run.ends["region"], run.ends["goal"], run.seconds)]
    line += [f"{bound}{(searching + solving) // run.seconds:.0f}×"]
    header = [
        "One core: search, s",
        "Solver, s",
        "Passes",
        "Searched at, s",
        "Linked at, s",
        "Proved at, s",
        "Speed-up",
    ]
    publish("liveness-cluster", f"{method(1)}\n\n{table(header, [line])}")


def main():
    parts = {"tight": tight, "chain": chain, "cluster": cluster}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
