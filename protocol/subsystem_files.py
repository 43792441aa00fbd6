"""The three subsystem files: `SUB.swh` (actions), `SUB.swc` (transitions) and `SUB.sww` (weights).

Each starts with a line that has its kind, the format version and a digest that ties the three together.
`docs/internals/formats.md` specifies them.
"""

import contextlib
import hashlib
import json
from pathlib import Path

from pydantic import ValidationError

from protocol.drafts import Draft
from protocol.errors import InputError
from protocol.subsystem import Alphabet, Subsystem, Weights, decimal_text

FORMAT = 1
_KINDS = ("swh", "swc", "sww")


def write_subsystem(base: str | Path, subsystem: Subsystem) -> Weights:
    weights = Weights(subsystem)
    bound = "-" if subsystem.bound is None else subsystem.bound
    bodies = (
        subsystem.alphabet.model_dump_json(indent=1) + "\n",
        f"{subsystem.states} {bound}\n" + "".join(f"{s} {a} {t}\n" for s, a, t in subsystem.transitions),
        _weights_text(weights),
    )
    paths = [path_of(base, kind) for kind in _KINDS]
    try:
        if foreign := next(filter(_is_foreign, paths), None):
            raise InputError(
                f"{foreign} is not a subsystem file, so it is not overwritten; move it, or use another name"
            )
        with contextlib.ExitStack() as stack:
            drafts = [stack.enter_context(Draft(path)) for path in paths]
            for kind, body, draft in zip(_KINDS, bodies, drafts, strict=True):
                with draft.file:
                    draft.file.write(f"hive-{kind} {FORMAT} {_digest(subsystem)}\n{body}".encode())
            for draft in drafts:
                draft.publish()
    except OSError as error:
        raise InputError(f"cannot write {paths[0]} and its two companions: {error.strerror}") from None
    return weights


def read_alphabet(base: str | Path) -> Alphabet:
    path = path_of(base, "swh")
    try:
        return Alphabet.model_validate_json(_read(path)[1])
    except ValidationError as error:
        raise _damaged(path, error.errors()[0]["msg"]) from None


def read_subsystem(base: str | Path) -> Subsystem:
    path = path_of(base, "swc")
    digest, body = _read(path)
    try:
        (states, bound), *rows = (line.split() for line in body.splitlines() if line.strip())
        subsystem = Subsystem(
            alphabet=read_alphabet(base),
            states=int(states),
            transitions=[(int(source), int(action), int(target)) for source, action, target in rows],
            bound=None if bound == "-" else int(bound),
        )
    except ValidationError as error:
        raise _damaged(path, error.errors()[0]["msg"]) from None
    except ValueError:
        raise _damaged(path, "a line does not hold the right numbers") from None
    if digest != _digest(subsystem):
        raise _damaged(path, f"it was changed, or does not belong with {path_of(base, 'swh').name}")
    path = path_of(base, "sww")
    if _read(path)[1].split() != _weights_text(Weights(subsystem)).split():
        raise _damaged(path, "its weights are not those of the transitions")
    return subsystem


def _is_foreign(path: Path) -> bool:
    """The user names only the base, and other programs use these extensions too."""
    if not path.is_file():
        return path.exists()
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return not file.readline(100).startswith(f"hive-{path.suffix[1:]} ")


def _weights_text(weights: Weights) -> str:
    return "".join(decimal_text(weights.count(state, weights.horizon)) + "\n" for state in range(len(weights.edges)))


def _digest(subsystem: Subsystem) -> str:
    facts = [subsystem.alphabet.digest, subsystem.states, subsystem.bound, subsystem.transitions]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def path_of(base: str | Path, kind: str) -> Path:
    path = Path(base)
    return path.with_suffix(f".{kind}") if path.suffix[1:] in _KINDS else Path(f"{path}.{kind}")


def _read(path: Path) -> tuple[str, str]:
    try:
        header, _, body = path.read_text(encoding="utf-8-sig", errors="replace").partition("\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; `hive prepare` writes it") from None
    words = header.split()
    if len(words) != 3 or words[0] != f"hive-{path.suffix[1:]}":
        raise _damaged(path, "its first line is not that of a subsystem file", "move it away, and run `hive prepare`")
    if words[1] != str(FORMAT):
        raise InputError(f"{path} has format {words[1]}, and this release reads format {FORMAT}; upgrade Hive")
    return words[2], body


def _damaged(path: Path, cause: str, remedy: str = "write it again with `hive prepare`") -> InputError:
    return InputError(f"{path} is damaged: {cause}; {remedy}")
