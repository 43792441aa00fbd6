"""Notes on an `--action` pattern that matches no label, and so makes a `holds` that says nothing.

Each branch of the pattern is under doubt until it matches a label that a search has met, or one that the model gives
as an example of what it might do. Until then it has a note, which names the nearest label.
"""

import re
from collections.abc import Iterable

from protocol.jobs import Miss
from protocol.limits import MAX_NOTE_LENGTH
from worker_client.abilities.built import Discovering
from worker_client.model import Model, Move
from worker_client.text.action_pattern import ActionPattern, actions_of

# How well a note explains a miss. Mere likeness of spelling scores from 0 to `_ALIKE`.
_MATCHED, _HIDDEN, _SPELLING, _ARGUMENTS, _UNUSED, _ALIKE = 1.0, 0.95, 0.9, 0.85, 0.8, 0.7
_LEAST_LIKENESS = 0.5
# Looking for the nearest label is slow, so it is done on this many labels only. All are tried for a match.
_COMPARED_LABELS = 3000
_SHOWN_LENGTH = 200
_SPECIAL = re.compile(r"[\\.^$*+?{}\[\]|()]")
_WILDCARD = re.compile(r"\(\?[a-zA-Z]+\)|(?<!\\)(?:\.|\\[dsw])[*+?]*|^\^|\$$")
_WORD = re.compile(r"[\w']+")


class NearMisses:
    """Follows a model's growing list of moves."""

    def __init__(self, pattern: str, model: Model) -> None:
        self._model = model
        whole = ActionPattern(pattern)
        self._branches = [_Branch(whole, branch) for branch in whole.branches()]
        self._moves_seen = 0
        # Example labels cost a little, and most patterns need none.
        self._look_at_new_moves()
        for branch in self._doubted():
            if discovering := model.find_ability(Discovering):
                branch.consider(discovering.example_moves(_WORD.findall(branch.plain)))
            branch.consider_names(model.actions())

    def current(self) -> list[Miss]:
        """One for each branch."""
        self._look_at_new_moves()
        return [branch.miss for branch in self._branches]

    def _doubted(self) -> list["_Branch"]:
        return [branch for branch in self._branches if branch.miss.note is not None]

    def _look_at_new_moves(self) -> None:
        moves = self._model.moves()
        if len(moves) > self._moves_seen:
            for branch in self._doubted():
                branch.consider(moves[self._moves_seen :])
            self._moves_seen = len(moves)


class _Branch:
    def __init__(self, whole: ActionPattern, pattern: ActionPattern) -> None:
        self._pattern = pattern
        self._subject = f"--action '{_brief(whole.text)}'"
        if pattern is not whole:
            self._subject = f"the branch '{_brief(pattern.text)}' of {self._subject}"
        # The label that the user seems to have had in mind.
        self.plain = _WILDCARD.sub("", pattern.text).replace("\\", "")
        self._name = match[0] if (match := _WORD.match(self.plain)) else ""
        self._compared: set[str] = set()
        self.miss = Miss(closeness=0, note=f"{self._subject} matches no label that was found in the model")

    def consider(self, moves: Iterable[Move]) -> None:
        for move in moves:
            if self._pattern.matches(move.label):
                self.miss = Miss(closeness=_MATCHED, note=None)
                return
            if move.hidden is not None and self.miss.closeness < _HIDDEN:
                self._consider_hidden(move.hidden, move.label)
            if len(self._compared) < _COMPARED_LABELS and move.label not in self._compared:
                self._compared.add(move.label)
                for label in dict.fromkeys([*actions_of(move.label), move.label]):
                    self._compare(label)

    def consider_names(self, declared: Iterable[str]) -> None:
        """Call after the examples, which show every name that a label can have."""
        used = {_name_of(action) for label in self._compared for action in actions_of(label)}
        for name in declared:
            is_meant = name == self._name or self._pattern.matches(name)
            if is_meant and _name_of(name) not in used and len(self._compared) < _COMPARED_LABELS:
                self._offer(_UNUSED, f"{name} is declared, but is blocked, renamed, part of a communication or unused")

    def _consider_hidden(self, before_hiding: str, label: str) -> None:
        visible = actions_of(label)
        for action in actions_of(before_hiding):
            if action not in visible and (self._pattern.matches(action) or _name_of(action) == self._name):
                self._offer(_HIDDEN, f"it cannot see {_brief(action)}, which the model hides")

    def _compare(self, label: str) -> None:
        if self.miss.closeness >= _SPELLING or len(label) > _SHOWN_LENGTH:
            return
        name = _name_of(label)
        if _loosely(label) == _loosely(self.plain) or self._matches_if_spaced_otherwise(label):
            self._offer(_SPELLING, f"it just misses {label}; try '{_escaped(label)}'")
        elif name != label and "|" not in label and self._pattern.matches(name):
            advice = f"try '{_escaped(name)}\\(.*\\)'"
            self._offer(_ARGUMENTS, f"it must match the arguments too, so it misses {label}; {advice}")
        elif self.miss.closeness < _ALIKE and (likeness := self._likeness(label)) >= _LEAST_LIKENESS:
            self._offer(_ALIKE * likeness, f"the nearest is {label}")

    def _matches_if_spaced_otherwise(self, label: str) -> bool:
        tight = label.replace(" ", "")
        return self._pattern.matches(tight) or self._pattern.matches(tight.replace(",", ", "))

    def _likeness(self, label: str) -> float:
        """From 0 to 1. The name counts for more than the arguments."""
        from difflib import SequenceMatcher

        names = SequenceMatcher(None, self._name.casefold(), _name_of(label).casefold()).ratio()
        labels = SequenceMatcher(None, self.plain[:_SHOWN_LENGTH].casefold(), label.casefold()).ratio()
        return max(labels, (2 * names + labels) / 3)

    def _offer(self, closeness: float, hint: str) -> None:
        if closeness > self.miss.closeness:
            note = f"{self._subject} matches no label that was found in the model: {hint}"
            self.miss = Miss(closeness=closeness, note=note[:MAX_NOTE_LENGTH])


def _name_of(action: str) -> str:
    return action.partition("(")[0]


def _loosely(label: str) -> list[str]:
    """Without case, white space and the order of a multi-action."""
    return sorted(actions_of("".join(label.casefold().split())))


def _escaped(label: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", label)


def _brief(text: str) -> str:
    return text if len(text) <= _SHOWN_LENGTH else text[:_SHOWN_LENGTH] + "..."
