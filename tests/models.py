"""Small models for tests, from text."""

import csv

from protocol.results import Properties
from protocol.runs import ModelText
from worker_client.engine.variants import CHEAPEST, COMPLETE
from worker_client.pool.searcher import engine_for
from worker_client.searches.explore import explore
from worker_client.searches.plain import plain_result


def engine_of(text, language="dve", invariant=None, least=COMPLETE):
    return engine_for(ModelText(name=f"test.{language}", language=language, text=text), invariant, least=least)


def explored(text, language="dve", keep_going=False, **properties):
    """The result of a plain search. Deadlocks are violations only where asked."""
    properties = Properties(**{"deadlock": False, **properties})
    engine = engine_of(text, language, properties.invariant, CHEAPEST)
    exploration = explore(engine, deadlocks=properties.deadlock, action=properties.action, keep_going=keep_going)
    return plain_result(engine, exploration, properties, "explore")


def aut(transitions):
    states = 1 + max(max(source, target) for source, _, target in transitions)
    return f"des (0,{len(transitions)},{states})\n" + "".join(f'({s},"{a}",{t})\n' for s, a, t in transitions)


def counters(processes, limit):
    """Independent counters modulo `limit`, which have limit ** processes states."""
    body = f"int n; state s; init s; trans s -> s {{ effect n = (n + 1) % {limit}; }};"
    return "".join(f"process C{number} {{ {body} }}\n" for number in range(processes)) + "system async;\n"


def write_counters(folder, processes, limit, name="counters.dve"):
    path = folder / name
    path.write_text(counters(processes, limit))
    return path


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def _racers(count):
    climbing = "int n; state s; init s; trans s -> s { guard n < 400; effect n = n + 1; }, s -> s { effect n = 0; };"
    return "".join(f"process C{number} {{ {climbing} }}\n" for number in range(count)) + "system async;\n"


# Each with the words that ask for its bug. In all of them one component has to get 300 steps ahead, and may be reset.
DEEP_BUGS = {
    "deep.dve": (_racers(6), ("--invariant", "C3->n < 300")),
    "deep.mcrl2": (
        """act up, reset, alarm: Nat;
        proc C(id: Nat, n: Nat) = (n < 400) -> up(id) . C(id, n + 1) + reset(id) . C(id, 0)
                                + (n == 300 && id == 3) -> alarm(id) . C(id, n);
        init allow({up, reset, alarm}, C(0, 0) || C(1, 0) || C(2, 0) || C(3, 0) || C(4, 0) || C(5, 0));""",
        ("--action", "alarm.*"),
    ),
    "deep.pml": (
        """short a[6];
        active [6] proctype P() { do :: a[_pid] < 400 -> a[_pid]++; assert(a[3] < 300) :: a[_pid] = 0 od }""",
        (),
    ),
}
