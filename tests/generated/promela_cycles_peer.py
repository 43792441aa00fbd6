"""Compares Hive's verdicts on a model's `ltl` block and on progress with those of `pan -a -f` and `pan -l -f`.

The model's checksum settles whether Hive reduces, so that one compilation serves it.
"""

import re
import tempfile
import zlib
from pathlib import Path

from protocol.errors import HiveError, Outgrown
from protocol.requirements import NON_PROGRESS, Requirement
from tests.generated.campaign import Outcome
from tests.generated.promela_cycles import SPELLED_OUT
from tests.generated.promela_peer import (
    CLAIM_ERRORS,
    Refused,
    compile_verifier,
    finds,
    generate_verifier,
    without_assertions,
)
from worker_client.abilities.parsed import Preserved
from worker_client.engine.engine import Engine
from worker_client.engine.variants import CHEAPEST
from worker_client.languages import parse
from worker_client.requirements.cycles.extension import CYCLES
from worker_client.requirements.obligations import obligation_of
from worker_client.temporal import may_count_steps
from worker_client.text.source import Source

# `pan -f` misses fair runs in three ways, which docs/reference/spin.md lists. These changes to `pan.c` mend that.
_REPAIRS = {
    # The turn of a process that its clause or its priority holds back ends as that of any blocked process does.
    "II, t))\n\t\t{\tCONTINUE0;": "II, t))\n\t\t{\tgoto held_back;",
    "tt, t))\n\t\t{\tCONTINUE0;": "tt, t))\n\t\t{\tgoto held_back;",
    "#ifndef NOFAIR\n\t\t/* Fairness: undo Rule 2 */": "held_back:\n#ifndef NOFAIR",
    # After a blocked process's turn, all processes are tried again, and not as many as some later state had.
    "\t\t\t\t\tII = INI_P;": "II = now._nr_pr;",
    # A round of turns can also start while the last state repeats.
    "(!(trpt->tau&4) && !((trpt-1)->tau&128))": "!(trpt->tau&4)",
}
# Each requirement, and whether it is checked under fairness.
_QUESTIONS = [(name, fair) for name in ("wanted", NON_PROGRESS) for fair in (True, False)]


def compare_cycles_with_spin(text):
    reduce = zlib.crc32(text.encode()) % 2 == 1
    has_atomic_loop = SPELLED_OUT in text
    try:
        wanted = pan_violates(text, repaired=has_atomic_loop)
        found = hive_violates(text, reduce)
        if found == wanted:
            return Outcome("agreed", _kind(found, has_atomic_loop))
        if found == pan_violates(text, repaired=True):
            return Outcome("documented", "pan misses a run")
    except Refused as refusal:
        return Outcome("refused", str(refusal))
    except HiveError as error:
        return Outcome("different", "an error", str(error))
    question = next(one for one in _QUESTIONS if found[one] != wanted[one])
    return Outcome("different", "a wrong violation" if found[question] else "a wrong holds", f"{question}, {reduce=}")


def _kind(violates, has_atomic_loop):
    matters = any(violates[name, True] != violates[name, False] for name, _ in _QUESTIONS)
    return f"fairness {'changes a' if matters else 'changes no'} verdict" + ", with an atomic loop" * has_atomic_loop


def hive_violates(text, reduce, room=0):
    """A model that was reduced for fairness also serves the questions without it."""
    model = parse(Source("test.pml", text), "promela", None, room)
    model = model.separate_model("wanted") or model
    obligations = {
        (name, fair): obligation_of(model, Requirement(name=name, logic="ltl", text=name), fair)
        for name, fair in _QUESTIONS
    }
    every_step = any(may_count_steps(one.meaning) for one in obligations.values())
    build = model.build_reduced if reduce else model.build
    engine = Engine(build(Preserved(runs=True, every_step=every_step, fair=True)), [CYCLES], CHEAPEST)
    try:
        decisions = {question: one.decide(engine, None, threads=1, seed=0) for question, one in obligations.items()}
    except Outgrown as outgrown:
        return hive_violates(text, reduce, outgrown.room)
    for decision in decisions.values():
        if decision.verdict == "inconclusive":
            raise HiveError(decision.reason)
    return {question: decision.verdict == "violated" for question, decision in decisions.items()}


def pan_violates(text, repaired):
    violates = {}
    with tempfile.TemporaryDirectory() as folder:
        generate_verifier(folder, without_assertions(text), f"-D{SPELLED_OUT}")
        if repaired:
            _repair(Path(folder, "pan.c"))
        if repaired and "priority" in text:
            _keep_local_bits(Path(folder, "pan.h"))
        for name, flags, option, expected in (
            ("wanted", [], "-a", CLAIM_ERRORS),
            (NON_PROGRESS, ["-DNP"], "-l", "non-progress"),
        ):
            compile_verifier(folder, "-DNFAIR=4", *flags)
            violates[name, False] = finds(folder, option, expected=expected)
            violates[name, True] = finds(folder, option, "-f", expected=expected)
    return violates


def _repair(path):
    code = path.read_text()
    for old, new in _REPAIRS.items():
        assert old in code, "this is not the pan.c of SPIN 6.5"
        code = code.replace(old, new)
    path.write_text(code)


def _keep_local_bits(path):
    """`pan` leaves the padding of a process out of the state, and with priorities takes its last bits for padding."""
    path.write_text(re.sub(r"(#define Air\d+)\s.*", r"\1 0", path.read_text()))
