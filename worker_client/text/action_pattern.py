"""What the pattern of `--action` means: the labels that it matches, and the branches that it is made of."""

import re
from importlib import import_module
from typing import Any

_LABEL_MARKS = re.compile(r'"[^"]*"|[|()\[\]{}]')
_DEPTH_CHANGE = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
# An escape, a character class, the start of a group that only groups, or one character.
_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?:|.", re.DOTALL)
_GLOBAL_FLAGS = re.compile(r"(?:\(\?[a-zA-Z]+\))*")
MAX_BRANCHES = 64


class ActionPattern:
    """A regular expression that matches a whole label, or the whole of any one action of a multi-action."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._fullmatch = re.compile(text).fullmatch

    def matches(self, label: str) -> bool:
        if self._fullmatch(label):
            return True
        return "|" in label and any(map(self._fullmatch, actions_of(label)))

    def branches(self) -> list["ActionPattern"]:
        """Its alternatives: `(a|b)c|d` has `ac`, `bc` and `d`. One that has none is its own only branch."""
        flags = match[0] if (match := _GLOBAL_FLAGS.match(self.text)) else ""
        tokens = _TOKEN.findall(self.text[len(flags) :])
        try:
            texts = list(dict.fromkeys(_alternatives(tokens)))
            if 1 < len(texts) <= MAX_BRANCHES and not re.search(r"\\[1-9]", self.text):
                return [ActionPattern(flags + text) for text in texts]
        except (re.error, RecursionError):
            pass
        return [self]

    def is_unmatchable(self) -> bool:
        """Whether its form alone shows that no label can match, as with `^$`, `a$b` or `(?!)`."""
        # `re` has no public way to look into a pattern.
        parser = import_module("re._parser")
        return all(
            not branch.text.strip() or _is_unmatchable(parser.parse(branch.text), parser) for branch in self.branches()
        )


def actions_of(label: str) -> list[str]:
    """The actions of a multi-action. A `|` within brackets or quotes is data."""
    actions, start, depth = [], 0, 0
    for mark in _LABEL_MARKS.finditer(label):
        depth = max(0, depth + _DEPTH_CHANGE.get(mark[0], 0))
        if mark[0] == "|" and not depth:
            actions.append(label[start : mark.start()].strip())
            start = mark.end()
    actions.append(label[start:].strip())
    return [action for action in actions if action]


def _alternatives(tokens: list[str]) -> list[str]:
    """Multiplies out the groups that are neither repeated nor of a special kind."""
    finished: list[str] = []
    current = [""]
    at = 0
    while at < len(tokens):
        token, end = tokens[at], _end_of_item(tokens, at)
        if token == "|":
            finished += current
            current = [""]
        else:
            choices = ["".join(tokens[at:end])]
            is_plain_group = end > at + 2 and tokens[at + 1] != "?"
            is_repeated = end < len(tokens) and tokens[end] in ("*", "+", "?", "{")
            if is_plain_group and not is_repeated:
                inner = _alternatives(tokens[at + 1 : end - 1])
                if 1 < len(inner) <= MAX_BRANCHES // len(current):
                    choices = inner
            current = [start + choice for start in current for choice in choices]
        at = end
    return finished + current


def _end_of_item(tokens: list[str], start: int) -> int:
    """The position after the token at `start`, or after the group that it opens."""
    depth = 0
    for at in range(start, len(tokens)):
        depth += (tokens[at] in ("(", "(?:")) - (tokens[at] == ")")
        if depth <= 0:
            return at + 1
    return len(tokens)


def _is_unmatchable(items: Any, parser: Any) -> bool:
    """A label has at least one character, and no line break."""
    if items.getwidth()[1] == 0:
        return True
    for at, (operator, operand) in enumerate(items):
        if operator is parser.AT and operand in (parser.AT_BEGINNING, parser.AT_BEGINNING_STRING):
            impossible = items[:at].getwidth()[0] > 0
        elif operator is parser.AT and operand in (parser.AT_END, parser.AT_END_STRING):
            impossible = items[at + 1 :].getwidth()[0] > 0
        elif operator is parser.LITERAL:
            impossible = operand == ord("\n")
        else:
            impossible = operator is parser.FAILURE or (operator is parser.ASSERT_NOT and not len(operand[1]))
        if impossible:
            return True
    return False
