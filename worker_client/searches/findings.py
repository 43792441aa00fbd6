"""A search tells of a violation as soon as it knows of one, since a limit may strike before it can return.

Whoever makes the result listens. It hears first of a violation with no counterexample, and later of the whole one.
"""

import contextlib
from collections.abc import Callable, Iterator

from protocol.results import Violation

Listener = Callable[[Violation], None]

_listeners: list[Listener] = [lambda violation: None]


def tell(violation: Violation) -> None:
    _listeners[-1](violation)


@contextlib.contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    """It takes the place of the listener so far."""
    depth = len(_listeners)
    try:
        _listeners.append(listener)
        yield
    finally:
        # A limit may have kept an inner one from leaving.
        del _listeners[depth:]


def deciding(requirement: str) -> contextlib.AbstractContextManager[None]:
    """Names the requirement in what its solver tells, which a solver does not know."""
    outer = _listeners[-1]

    def name(violation: Violation) -> None:
        is_the_solvers = violation.kind in ("formula", "ltl") and violation.requirement is None
        outer(violation.model_copy(update={"requirement": requirement}) if is_the_solvers else violation)

    return heard_by(name)
