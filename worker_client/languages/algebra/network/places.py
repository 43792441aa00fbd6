"""Pieces of a specification as a report names them: `FILE:LINE: TEXT`."""

import re

from worker_client.text.source import Source

_LONGEST = 120
_NAME = re.compile(r"[^\s()|.+;,<>%]+")
_JOINED = re.compile(r"\s*\|(?![|>])\s*")
_OPENING = re.compile(r"\s*\(")


def line_at(source: Source, offset: int) -> str:
    """With all that the line has, but for a comment."""
    start = source.text.rfind("\n", 0, offset) + 1
    start = start if offset - start < _LONGEST // 2 else offset
    return _spelled(source, offset, source.text[start : start + 2 * _LONGEST].partition("\n")[0].partition("%")[0])


def action_at(source: Source, offset: int) -> str:
    """The multi-action that starts there."""
    text, end = source.text, offset
    while name := _NAME.match(text, end):
        end = name.end()
        if opening := _OPENING.match(text, end):
            end, depth = opening.end(), 1
            while depth and end < len(text):
                depth += (text[end] == "(") - (text[end] == ")")
                end += 1
        if not (sign := _JOINED.match(text, end)):
            break
        end = sign.end()
    return _spelled(source, offset, text[offset:end])


def _spelled(source: Source, offset: int, text: str) -> str:
    text = " ".join(text.split())
    return f"{source.name}:{source.position(offset)[0]}: {text if len(text) <= _LONGEST else text[:_LONGEST] + '...'}"
