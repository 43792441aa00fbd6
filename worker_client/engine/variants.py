"""The variants in which the kernel is compiled with a model, and the switch from one to a better one.

Compiling takes longer than most searches do, so a run starts on the cheapest variant that serves it:

- The *any-width* kernel serves every model of a language that allows it, and so is compiled once for each machine.
  When a search proves large, the *tuned* kernel is compiled in the background, with the model's numbers as constants.
- A model with generated code starts on a *draft*, which is hardly optimised: it takes half as long to compile, and
  twice as long to search. It gives way to the tuned kernel in the same manner.
- The *plain* kernel has just the plain search. The *complete* one takes over when another function is asked for.

All variants lay out their data alike (see `kernel/width.h`), so one goes on where another has stopped.

A run waits only for a variant that it cannot do without, and only if the cache has none that serves. So what an earlier
run has left in the cache never makes a later one slower.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from worker_client.engine.compiler import KERNEL, Compiled, Extension, Loader, foreign_interface
from worker_client.engine.tuning import Tuning
from worker_client.model import Library, NativeCode

# The any-width kernel is little slower, so tuning pays only once it has run for about as long as a compile takes.
_SECONDS_BEFORE_TUNING = 1.0
_DRAFT_SECONDS_BEFORE_TUNING = 0.15
# Room for a state in the any-width kernel. Few models are wider; those share a kernel with four times the room.
_LEAST_ROOM_BYTES = 256
_DECLARATIONS = (KERNEL / "api.h", KERNEL / "hive_index_api.h")


class Variant(NamedTuple):
    is_tuned: bool
    is_complete: bool

    def joined(self, other: "Variant") -> "Variant":
        """The cheapest variant that is as good as both."""
        return Variant(self.is_tuned or other.is_tuned, self.is_complete or other.is_complete)


CHEAPEST = Variant(is_tuned=False, is_complete=False)
COMPLETE = Variant(is_tuned=False, is_complete=True)
TUNED = Variant(is_tuned=True, is_complete=False)
BEST = Variant(is_tuned=True, is_complete=True)
_BEST_FIRST = (BEST, TUNED, COMPLETE, CHEAPEST)


class Kernel:
    """Has the C functions and constants of the current variant as its attributes."""

    def __init__(
        self, code: NativeCode, state_bytes: int, extensions: Sequence[Extension] = (), least: Variant = CHEAPEST
    ) -> None:
        self._units = _Units(code, state_bytes, extensions)
        self._loader = Loader(self._units.folders, foreign_interface(self._units.declarations))
        self._looked_up: list[str] = []
        self._seconds = 0.0
        # The compile of each variant that has been begun in the background; `None` once it is over.
        self._tunings: dict[Variant, Tuning | None] = {}
        self.library = Library(self._loader.ffi, self)
        self._start(least, least)

    def __getattr__(self, name: str) -> Any:
        try:
            value = getattr(self._functions, name)
        except self._loader.ffi.error:
            self.require(COMPLETE)
            value = getattr(self._functions, name)
        self._looked_up.append(name)
        setattr(self, name, value)
        return value

    def require(self, least: Variant) -> None:
        """Switch now, unless the current variant is as good. Rather than wait for a compile, it gives up its tuning."""
        if self.variant.joined(least) != self.variant:
            needed = least._replace(is_complete=least.is_complete or self.variant.is_complete)
            self._start(needed, self.variant.joined(least))

    def count_time(self, seconds: float) -> None:
        """Call between calls of the kernel, with the time that they took. It may switch to the tuned kernel."""
        if self.variant.is_tuned:
            return
        self._seconds += seconds
        wanted = self.variant.joined(TUNED)
        if wanted not in self._tunings:
            is_draft = self._units.is_draft(self.variant)
            is_due = self._seconds >= (_DRAFT_SECONDS_BEFORE_TUNING if is_draft else _SECONDS_BEFORE_TUNING)
            if is_due and not self._switch_to_cached(wanted):
                order = self._loader.order(self._units.text(wanted))
                self._tunings[wanted] = Tuning(order) if order else None
        elif (tuning := self._tunings[wanted]) and tuning.is_over():
            # If the compile has failed, the search just goes on.
            self._tunings[wanted] = None
            self._switch_to_cached(wanted)

    def _start(self, least: Variant, to_build: Variant) -> None:
        """Take the best variant that the cache has, if that will do, or else compile."""
        least, to_build = self._available(least), self._available(to_build)
        if not any(variant.joined(least) == variant and self._switch_to_cached(variant) for variant in _BEST_FIRST):
            self._switch(to_build, self._loader.build(self._units.text(to_build), self._units.is_draft(to_build)))

    def _available(self, variant: Variant) -> Variant:
        """What stands for it with this model, on this machine."""
        if self._units.any_width:
            # Tuning only adds speed.
            return variant if self._loader.can_compile else variant._replace(is_tuned=False)
        return variant if self._units.is_draft(variant) else variant.joined(TUNED)

    def _switch_to_cached(self, variant: Variant) -> bool:
        if found := self._loader.find(self._units.text(variant)):
            self._switch(variant, found)
        return found is not None

    def _switch(self, variant: Variant, compiled: Compiled) -> None:
        constants = list(self._units.constants.values())
        if self._units.has_variables(variant) and not compiled.functions.hive_claim(constants):
            compiled = self._loader.copy(compiled, repr(constants))
            compiled.functions.hive_claim(constants)
        self._functions, self.variant = compiled.functions, variant
        while self._looked_up:
            self.__dict__.pop(self._looked_up.pop(), None)


class _Units:
    """The text of each variant's translation unit."""

    def __init__(self, code: NativeCode, state_bytes: int, extensions: Sequence[Extension]) -> None:
        self._generated = code.generated
        self._includes = (*code.includes, KERNEL / "kernel.c", *(extension.code for extension in extensions))
        self.folders = [path.parent for path in (*self._includes, *code.headers)]
        self.declarations = (*_DECLARATIONS, *code.declarations, *(added.declarations for added in extensions))
        self.any_width = code.any_width and all(extension.any_width for extension in extensions)
        # An extension's threads never change their code, and a unit with nothing generated is compiled only once.
        self._has_draft = bool(code.generated) and not code.any_width and not extensions
        self.constants = {"STATE_BYTES": state_bytes, **code.constants}
        self._room = _LEAST_ROOM_BYTES if self.any_width else state_bytes
        while self._room < state_bytes:
            self._room *= 4

    def is_draft(self, variant: Variant) -> bool:
        return self._has_draft and variant == CHEAPEST

    def has_variables(self, variant: Variant) -> bool:
        """Whether the constants are set after loading."""
        return self.any_width and not variant.is_tuned

    def text(self, variant: Variant) -> str:
        macros: dict[str, int | str] = {"IS_COMPLETE": int(variant.is_complete), "KEPT_STATE_BYTES": self._room}
        if self.is_draft(variant):
            macros["IS_DRAFT"] = 1
        if self.has_variables(variant):
            macros["CONSTANT_COUNT"] = len(self.constants)
            macros |= {name: f"constants[{place}]" for place, name in enumerate(self.constants)}
        else:
            macros |= self.constants
        lines = [f"#define {name} {value}" for name, value in macros.items()]
        lines += ['#include "model.h"', self._generated]
        lines += [f'#include "{path.name}"' for path in self._includes]
        return "\n".join(lines) + "\n"
