"""Damages a model's file at random: by tokens, by bytes, and with extremes of depth, length and size."""

import re
from collections import defaultdict

_TOKEN = re.compile(rb"[A-Za-z_][\w']*|\d+|->|<>|\|\||&&|[=!<>]=|<\||\|>|\S")
_NUMBERS = (0, 1, 2, 255, 256, 4096, 32768, 65536, 2**31 - 1, 2**31, 2**32, 2**63, 2**64, 10**30)
_ODD_BYTES = (b"\0", b"\r", b"\t", b"\x0c", b"\x1a", b"\xff", b"\xc3", b"\xef\xbb\xbf", b"\xff\xfe", b"\\", b'"', b"%")
_ODD_CHARACTERS = ("é", "\u0663", "\u00b2", "\u2028", "\u00a0", "\U0001f41d", "/*", "//")
_WRAPPERS = ((b"(", b")"), (b"[", b"]"), (b"{", b"}"), (b"-", b""), (b"!", b""), (b"not ", b""), (b"(", b""))
# On both sides of the limits on nesting.
_DEPTHS = (2, 20, 45, 99, 101, 300, 990, 1010)


def mutant(random, originals):
    """One of `originals`, with a few mutations. Another may lend it text."""
    data = random.choice(originals)
    for _ in range(random.choice([1, 1, 1, 1, 2, 2, 4])):
        [mutation] = random.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        spans = [match.span() for match in _TOKEN.finditer(data)] or [(0, 0)]
        data = mutation(random, data, spans, random.choice(originals))
    return data


def _some_tokens(random, spans, most):
    first = random.randrange(len(spans))
    return spans[first][0], spans[min(len(spans) - 1, first + random.randrange(most))][1]


def _delete_tokens(random, data, spans, _):
    start, end = _some_tokens(random, spans, 4)
    return data[:start] + data[end:]


def _copy_tokens(random, data, spans, _):
    (start, end), (place, _) = _some_tokens(random, spans, 6), random.choice(spans)
    return data[:place] + data[start:end] + b" " + data[place:]


def _swap_tokens(random, data, spans, _):
    (a, b), (c, d) = sorted([random.choice(spans), random.choice(spans)])
    return data if a == c else data[:a] + data[c:d] + data[b:c] + data[a:b] + data[d:]


def _replace_by_a_like_token(random, data, spans, other):
    """A name for a name and a sign for a sign, which often gets past the parser to the checks behind it."""
    start, end = random.choice(spans)
    tokens = _TOKEN.findall(other if random.random() < 0.25 else data)
    alike = [token for token in tokens if token[:1].isalnum() == data[start : start + 1].isalnum()]
    return data[:start] + random.choice(alike or [b""]) + data[end:]


def _replace_by_a_token_from_a_like_place(random, data, spans, _):
    """One that stands between the same two tokens elsewhere, so that many mutants load."""
    tokens = [b"", *(data[start:end] for start, end in spans), b""]
    by_neighbours = defaultdict(dict)
    for before, token, after, span in zip(tokens, tokens[1:], tokens[2:], spans, strict=False):
        by_neighbours[before, after][span] = token
    varied = [places for places in by_neighbours.values() if len(set(places.values())) > 1]
    if not varied:
        return data
    places = random.choice(varied)
    (start, end), old = random.choice(list(places.items()))
    return data[:start] + random.choice([token for token in places.values() if token != old]) + data[end:]


def _splice_tokens(random, data, spans, other):
    start, end = _some_tokens(random, spans, 8)
    first, last = _some_tokens(random, [match.span() for match in _TOKEN.finditer(other)], 8)
    return data[:start] + other[first:last] + data[end:]


def _splice_a_line(random, data, _, other):
    lines = data.split(b"\n")
    place = random.randrange(len(lines))
    donor = random.choice([[], lines, other.split(b"\n")])
    lines[place : place + (random.randrange(2) if donor else 1)] = [random.choice(donor)] if donor else []
    return b"\n".join(lines)


def _change_a_byte(random, data, *_):
    place = random.randrange(len(data) + 1)
    new = random.choice([random.randbytes(1), random.choice(_ODD_BYTES), random.choice(_ODD_CHARACTERS).encode(), b""])
    return data[:place] + new + data[place + random.randrange(2) :]


def _cut_short(random, data, *_):
    return data[: random.randrange(len(data) + 1)]


def _change_a_number(random, data, spans, _):
    start, end = random.choice([span for span in spans if data[span[0] : span[1]].isdigit()] or spans)
    new = b"9" * random.choice([400, 5000]) if random.random() < 0.15 else b"%d" % random.choice(_NUMBERS)
    return data[:start] + b"-" * (random.random() < 0.1) + new + data[end:]


def _nest_deeply(random, data, spans, _):
    (start, end), depth = _some_tokens(random, spans, 2), random.choice(_DEPTHS)
    before, after = random.choice([*_WRAPPERS, (data[start:end] + b"(", b")"), (data[start:end] + b"[", b"]")])
    return data[:start] + before * depth + data[start:end] + after * depth + data[end:]


def _repeat_tokens(random, data, spans, _):
    """Such as `a . `, for a long chain."""
    start, end = _some_tokens(random, spans, 5)
    return data[:start] + (data[start:end] + b" ") * random.choice(_DEPTHS) + data[start:]


_WEIGHTS = {
    _replace_by_a_token_from_a_like_place: 25,
    _replace_by_a_like_token: 15,
    _delete_tokens: 10,
    _copy_tokens: 8,
    _swap_tokens: 6,
    _splice_tokens: 8,
    _splice_a_line: 12,
    _change_a_byte: 10,
    _cut_short: 2,
    _change_a_number: 8,
    _nest_deeply: 3,
    _repeat_tokens: 3,
}
