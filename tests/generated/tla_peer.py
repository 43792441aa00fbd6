"""Compares Hive with TLC on a specification whose configuration follows its module.

`tlc` on PATH must run `tlc2.TLC`. If `HIVE_TLC_ANSWERS` names a folder, its answers are kept there for the next time.
"""

import hashlib
import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

from protocol.errors import InputError
from tests.generated.campaign import AGREED, Outcome
from tests.worker_client.languages.tla.checking import checked, verdict_of

# By TLC's exit code.
_VERDICTS = {0: "holds", 10: "assertion", 11: "deadlock", 12: "invariant", 13: "property", 14: "assertion"}
_SECONDS = 10


def answer_of_tlc(text):
    """Its verdict, or `None` if it has none; its number of distinct states; and its errors."""
    folder = os.environ.get("HIVE_TLC_ANSWERS")
    kept = folder and Path(folder, hashlib.sha256(text.encode()).hexdigest())
    if kept and kept.exists():
        return json.loads(kept.read_text())
    answer = _run_tlc(text)
    if kept:
        kept.write_text(json.dumps(answer))
    return answer


def _run_tlc(text):
    with tempfile.TemporaryDirectory() as folder:
        name = re.search(r"MODULE (\w+)", text)[1] + ".tla"
        Path(folder, name).write_text(text)
        words = ["tlc", "-workers", "1", "-noGenerateSpecTE", "-config", name, name]
        try:
            done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=_SECONDS, check=False)
        except subprocess.TimeoutExpired:
            return None, None, "it takes too long"
    errors = " ".join(done.stdout.partition("Error:")[2].split())[:400]
    counts = re.findall(r"([\d,]+) distinct states found", done.stdout)
    verdict = _VERDICTS.get(done.returncode)
    if verdict is None and re.search(r"Attempted to|[Oo]verflow|argument of|out of bounds|not in the domain", errors):
        verdict = "error"
    return verdict, counts and int(counts[-1].replace(",", "")), errors


def compare(text):
    verdict, states, errors = answer_of_tlc(text)
    if verdict is None:
        return Outcome("refused", re.sub(r"\d+", "", errors)[:50])
    try:
        result = checked(text)
    except InputError as error:
        return Outcome("different", "Hive refuses it", str(error))
    found = verdict_of(result)
    if found != verdict:
        return Outcome(
            "different", f"{found}, and not {verdict}", f"{result.violation and result.violation.detail}; {errors}"
        )
    if verdict == "holds" and result.states != states:
        return Outcome("different", "another count", f"{result.states}, and not {states}")
    return Outcome(AGREED.kind, verdict)
