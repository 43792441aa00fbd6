"""The Python code that is generated for one model. Its names are all invented: no text of the model gets in."""

from collections.abc import Callable
from itertools import count
from types import TracebackType
from typing import Any

from worker_client.languages.algebra.data.terms import FALSE, TRUE, Term, Value, flags
from worker_client.languages.algebra.rewriting.delaying import Delayed, force
from worker_client.languages.algebra.rewriting.effort import GENERATED_FILE, uncounted


class GeneratedCode:
    def __init__(self) -> None:
        self.names: dict[str, Any] = {"T": TRUE, "F": FALSE, "Term": Term, "flags": flags}
        self.names.update(Delayed=Delayed, force=force)
        self._numbers = count()
        self._bound: dict[Any, str] = {}
        self._origins: dict[str, tuple[str, int]] = {}

    def fresh(self, prefix: str) -> str:
        return f"{prefix}{next(self._numbers)}"

    def name_of(self, thing: Any) -> str:
        """A global name for a hashable object."""
        name = self._bound.get(thing)
        if name is None:
            name = self._bound[thing] = self.store(thing)
        return name

    def store(self, thing: Any) -> str:
        name = self.fresh("g")
        self.names[name] = thing
        return name

    def run(self, lines: list[str]) -> None:
        exec(compile("\n".join(lines), GENERATED_FILE, "exec"), self.names)

    def on_demand(self, name: str, write: Callable[[], list[str]]) -> Callable[..., Value]:
        """The function `name`, whose text is written and compiled when it is first called."""

        def first_call(*args: Value) -> Value:
            if self.names[name] is first_call:
                with uncounted():
                    self.run(write())
            return self.names[name](*args)

        self.names[name] = first_call
        return first_call

    def note_origin(self, function: str, what: str, offset: int) -> None:
        self._origins[function] = (what, offset)

    def origins(self, traceback: TracebackType | None) -> list[tuple[str, int]]:
        """The maps that were being rewritten, outermost first, each with the place of its equations."""
        found = []
        while traceback is not None:
            code = traceback.tb_frame.f_code
            if code.co_filename == GENERATED_FILE and code.co_name in self._origins:
                found.append(self._origins[code.co_name])
            traceback = traceback.tb_next
        return found
