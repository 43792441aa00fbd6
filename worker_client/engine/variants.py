"""The variants in which the kernel is compiled with a model, and the switch from one to a better one.

Compiling takes longer than most searches do, so a run starts on the cheapest variant that serves it:

- The *any-width* kernel serves every model of a language that allows it, and so is compiled once for each machine.
  When a search proves large, the *tuned* kernel is compiled in the background, with the model's numbers as constants.
- A model with much generated code starts on its *stand-in*, an interpreter of any width, in the same manner.
- Whatever a run has to wait for is at first a *draft*, which is hardly optimised: it takes a third as long to compile,
  and twice as long to search.
- The *plain* kernel has just the plain search. The *complete* one takes over when another function is asked for.

All variants lay out their data alike (see `kernel/width.h`), so one goes on where another has stopped.

A run waits only for a variant that it cannot do without, and only if the cache has none that serves. So what an earlier
run has left in the cache never makes a later one slower.
"""

from collections.abc import Sequence
from operator import or_
from typing import Any, NamedTuple

from worker_client.engine.compiler import KERNEL, Compiled, Extension, Loader
from worker_client.engine.tuning import Tuning
from worker_client.model import Library, NativeCode

# The any-width kernel is little slower, so tuning pays only once it has run for about as long as a compile takes.
_SECONDS_BEFORE_TUNING = 1.0
_DRAFT_SECONDS_BEFORE_TUNING = 0.15
# Where a model has a stand-in, its tuned kernel is begun first. If that takes long, an optimised stand-in serves.
_STAND_IN_SECONDS_BEFORE_OPTIMISING = 3.0
_DECLARATIONS = (KERNEL / "api.h", KERNEL / "hive_index_api.h")


class Variant(NamedTuple):
    is_tuned: bool
    is_complete: bool
    is_optimised: bool = True

    def joined(self, other: "Variant") -> "Variant":
        """The cheapest variant that is as good as both."""
        return Variant(*map(or_, self, other))


CHEAPEST = Variant(is_tuned=False, is_complete=False, is_optimised=False)
OPTIMISED = Variant(is_tuned=False, is_complete=False)
COMPLETE = Variant(is_tuned=False, is_complete=True)
TUNED = Variant(is_tuned=True, is_complete=False)
BEST = Variant(is_tuned=True, is_complete=True)
_BEST_FIRST = (BEST, TUNED, COMPLETE, OPTIMISED, CHEAPEST)


class Kernel:
    """Has the C functions and constants of the current variant as its attributes."""

    def __init__(
        self, code: NativeCode, state_bytes: int, extensions: Sequence[Extension] = (), least: Variant = CHEAPEST
    ) -> None:
        self._units = _Units(code, state_bytes, extensions)
        self._loader = Loader(self._units.folders, self._units.declarations)
        self._looked_up: list[str] = []
        self._seconds = 0.0
        # The compile of each variant that has been begun in the background; `None` once it is over.
        self._tunings: dict[Variant, Tuning | None] = {}
        self._start(least, least)
        self.library = Library(self._loader.ffi, self)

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
        for step, due in self._units.steps_up():
            if (wanted := self.variant.joined(step)) == self.variant:
                continue
            if wanted not in self._tunings:
                if self._seconds >= due and not self._switch_to_cached(wanted):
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
            self._switch(to_build, self._loader.build(self._units.text(to_build), not to_build.is_optimised))

    def _available(self, variant: Variant) -> Variant:
        """What stands for it with this model, on this machine."""
        if self._units.serves_many:
            # Tuning only adds speed.
            return variant if self._loader.can_compile else variant._replace(is_tuned=False)
        return variant if variant == CHEAPEST and self._units.has_draft else variant.joined(TUNED)

    def _switch_to_cached(self, variant: Variant) -> bool:
        if found := self._loader.find(self._units.text(variant)):
            self._switch(variant, found)
        return found is not None

    def _switch(self, variant: Variant, compiled: Compiled) -> None:
        constants, data = list(self._units.constants(variant).values()), self._units.code(variant).data

        def claim(functions: Any) -> bool:
            if self._units.has_variables(variant) and not functions.hive_claim(constants):
                return False
            if data and (loaded := functions.hive_load(data, len(data))) < 0:
                raise MemoryError
            return not data or loaded

        if not claim(compiled.functions):
            compiled = self._loader.copy(compiled, f"{constants} {data.hex()}")
            claim(compiled.functions)
        self._functions, self.variant = compiled.functions, variant
        while self._looked_up:
            self.__dict__.pop(self._looked_up.pop(), None)


class _Units:
    """The text of each variant's translation unit."""

    def __init__(self, code: NativeCode, state_bytes: int, extensions: Sequence[Extension]) -> None:
        self._tuned, self._untuned, self._state_bytes = code, code.stand_in or code, state_bytes
        self._kernel = (KERNEL / "kernel.c", *(extension.code for extension in extensions))
        self.folders = [path.parent for path in (*code.includes, *self._kernel, *code.headers)]
        self.declarations = (*_DECLARATIONS, *code.declarations, *(added.declarations for added in extensions))
        self._any_width = self._untuned.any_width and all(extension.any_width for extension in extensions)
        # Whether what is not tuned has a text of its own.
        self.serves_many = self._any_width or code.stand_in is not None
        # A unit with nothing generated is compiled only once.
        self.has_draft = bool(code.generated)
        # Few models are wider than the least room; those share a kernel with four times as much.
        self._room = self._untuned.least_room if self._any_width else state_bytes
        while self._room < state_bytes:
            self._room *= 4

    def steps_up(self) -> list[tuple[Variant, float]]:
        """What is compiled in the background, each after so many seconds in the kernel."""
        if self._tuned.any_width and self._any_width:
            return [(TUNED, _SECONDS_BEFORE_TUNING), (OPTIMISED, _DRAFT_SECONDS_BEFORE_TUNING)]
        bridge = [(OPTIMISED, _STAND_IN_SECONDS_BEFORE_OPTIMISING)] * self.serves_many
        return [(TUNED, _DRAFT_SECONDS_BEFORE_TUNING), *bridge]

    def code(self, variant: Variant) -> NativeCode:
        return self._tuned if variant.is_tuned else self._untuned

    def constants(self, variant: Variant) -> dict[str, int]:
        return {"STATE_BYTES": self._state_bytes, **self.code(variant).constants}

    def has_variables(self, variant: Variant) -> bool:
        """Whether the constants are set after loading."""
        return self._any_width and not variant.is_tuned

    def text(self, variant: Variant) -> str:
        code, constants = self.code(variant), self.constants(variant)
        macros: dict[str, int | str] = {"IS_COMPLETE": int(variant.is_complete), "KEPT_STATE_BYTES": self._room}
        if not variant.is_optimised:
            macros["IS_DRAFT"] = 1
        if self.has_variables(variant):
            macros["CONSTANT_COUNT"] = len(constants)
            macros |= {name: f"constants[{place}]" for place, name in enumerate(constants)}
        else:
            macros |= constants
        lines = [f"#define {name} {value}" for name, value in macros.items()]
        lines += ['#include "model.h"', code.generated]
        lines += [f'#include "{path.name}"' for path in (*code.includes, *self._kernel)]
        return "\n".join(lines) + "\n"
