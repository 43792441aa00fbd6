"""Notes on an `--action` pattern that found nothing, where it was probably not the pattern that was meant."""

import difflib
import re

from protocol.results import Result
from worker_client.model import HIDDEN, Model

# The letters that every match starts with: those at the front that no quantifier makes optional.
_LITERAL_START = re.compile(r"(?:\w(?![*?{]))*")
_UNDECLARED = (HIDDEN, "Terminate")


def with_near_miss(result: Result, model: Model) -> Result:
    """Such a pattern makes a `holds` that is true, and says nothing of the action that the user had in mind."""
    pattern = result.properties.action
    if pattern is None or result.violation is not None or (note := _near_miss(pattern, model)) is None:
        return result
    return result.model_copy(update={"notes": [*result.notes, note]})


def _near_miss(pattern: str, model: Model) -> str | None:
    matches = re.compile(pattern).fullmatch
    moves = model.moves()
    if any(matches(move.label) for move in moves):
        return None
    for move in moves:
        if move.hidden is not None and (matches(move.hidden) or matches(move.hidden.partition("(")[0])):
            return f"--action cannot see {move.hidden}, which the model hides"
        if matches(name := move.label.partition("(")[0]):
            return f"--action must match a whole label, so it misses {move.label}; try '{re.escape(name)}\\(.*\\)'"

    start = match[0] if "|" not in pattern and (match := _LITERAL_START.match(pattern)) else ""
    names = [*model.actions(), *_UNDECLARED]
    if any(name.startswith(start) for name in names):
        return None
    close = difflib.get_close_matches(start, names[:10_000], 1)
    return f"--action matches nothing: no action starts with {start}" + (f"; did you mean {close[0]}?" if close else "")
