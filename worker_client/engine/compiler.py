"""Compiles a translation unit, unless the cache has the result, and loads it."""

import contextlib
import hashlib
import math
import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import _cffi_backend

from protocol.errors import RunError
from worker_client.engine.cache import Build, cached, whole_files
from worker_client.engine.toolchain import Compiler, find_compiler
from worker_client.model import Library

KERNEL = Path(__file__).with_name("kernel")
_CRASH_HANDLER = Path(__file__).with_name("crash.c")
_FLAGS = ("-std=gnu11", "-O2", "-fwrapv", "-fno-strict-aliasing", "-fPIC", "-shared", "-w", "-D_GNU_SOURCE")


@dataclass(frozen=True)
class Extension:
    """A search that few runs need. It follows the kernel in the translation unit, and may use all of it."""

    code: Path
    # A header with no preprocessor lines that declares what Python calls. It may use the types of `api.h`.
    declarations: Path
    # Whether it keeps to the rules of `kernel/width.h`.
    any_width: bool = False


class Compiled(NamedTuple):
    unit: str
    path: Path
    functions: Any


class Loader:
    """Compiles and loads translation units. They include files from these folders, and these headers declare them."""

    # The functions of `crash.c`, which a process loads once, before any other library.
    _crash_handler: ClassVar[Any] = None

    def __init__(self, folders: Sequence[Path], declarations: Sequence[Path]) -> None:
        self._declarations = declarations
        self._folders = list(dict.fromkeys(folders))
        self._flags = [*_FLAGS, *_processor_flags()]
        self._users_flags = os.environ.get("HIVE_CFLAGS", "").split()
        self._compiler = find_compiler()

    @cached_property
    def ffi(self) -> Any:
        return _foreign_interface(self._declarations)

    @property
    def can_compile(self) -> bool:
        return self._compiler is not None

    def has(self, unit: str) -> bool:
        return any(True for _ in whole_files(self._name(unit)))

    def find(self, unit: str) -> Compiled | None:
        """What the cache has. A machine with no compiler can use what any other has put there."""
        for path in whole_files(self._name(unit)):
            with contextlib.suppress(OSError):
                return self._load(unit, path)
        return None

    def build(self, unit: str, is_draft: bool = False) -> Compiled:
        """A draft is optimised less. It must differ in its text too, since that names it in the cache."""
        if self._compiler is None:
            if found := self.find(unit):
                return found
            raise RunError("no C compiler: install cc, set CC, or run `pip install ziglang`")
        build = self._compile(self._compiler, unit, is_draft, meanwhile=partial(self._prepare_to_load, unit))
        return cached(self._name(unit), build, partial(self._load, unit))

    def order(self, unit: str) -> Callable[[], object] | None:
        """A call with which any process puts the unit in the cache. `None` if there is no compiler."""
        if self._compiler is None:
            return None
        return partial(cached, self._name(unit), self._compile(self._compiler, unit), Path)

    def copy(self, original: Compiled, purpose: str) -> Compiled:
        """The same code with variables of its own: a process loads each file only once."""

        def write(draft: Path, _: Path) -> None:
            # Another process may have removed the original since.
            shutil.copy(original.path if original.path.exists() else self.build(original.unit).path, draft)

        return cached(f"{_digest(original.path.name, purpose)}.so", write, partial(self._load, original.unit))

    def _compile(
        self, compiler: Compiler, unit: str, is_draft: bool = False, meanwhile: Callable[[], object] | None = None
    ) -> Build:
        level = compiler.draft_flags if is_draft else ()
        flags = [*self._flags, *level, *self._users_flags, *(f"-I{folder}" for folder in self._folders)]
        return partial(compiler.compile, unit, flags, meanwhile=meanwhile)

    def _name(self, unit: str) -> str:
        compiler = _digest(self._compiler.identity)[:16] if self._compiler else "*"
        return f"{_digest(unit, self._surroundings)}-{compiler}.so"

    @cached_property
    def _surroundings(self) -> str:
        """All that decides what a unit compiles to, beside its own text and the compiler."""
        sources = [path.read_text("utf-8") for folder in self._folders for path in sorted(folder.glob("*.[ch]"))]
        return _digest(*sources, *self._flags, *self._users_flags, *_platform())

    def _load(self, unit: str, path: Path) -> Compiled:
        self._prepare_to_load(unit)
        if unit != _unit_of(_CRASH_HANDLER):
            Loader._crash_handler.crash_watch(os.fsencode(path))
        # The code stays mapped for good, since finalisers call into it until the process ends.
        return Compiled(unit, path, self.ffi.dlopen(str(path), os.RTLD_NOW | os.RTLD_NODELETE))

    def _prepare_to_load(self, unit: str) -> None:
        """With a cold cache this takes a fifth as long as a draft's compile, and so is done during it."""
        ffi = self.ffi
        if Loader._crash_handler is None and unit != _unit_of(_CRASH_HANDLER):
            loader = Loader([_CRASH_HANDLER.parent, KERNEL], self._declarations)
            loader.ffi = ffi
            Loader._crash_handler = loader.build(_unit_of(_CRASH_HANDLER)).functions


def load_standalone(code: Path, *declarations: Path) -> Library:
    """Code that knows no model, and so is compiled once for each machine. It may include the kernel's headers."""
    loader = _standalone_loader(code, declarations)
    functions = loader.build(_unit_of(code)).functions
    return Library(loader.ffi, functions)


def seconds_to_load_standalone(code: Path, compile_seconds: float) -> float:
    """0 if the cache has it, and without end if there is no compiler either."""
    loader = _standalone_loader(code, ())
    return 0.0 if loader.has(_unit_of(code)) else compile_seconds if loader.can_compile else math.inf


def _standalone_loader(code: Path, declarations: Sequence[Path]) -> Loader:
    return Loader([code.parent, KERNEL], [KERNEL / "api.h", *declarations])


def _unit_of(code: Path) -> str:
    return f'#include "{code.name}"\n'


def _platform() -> list[str]:
    """Code that was linked against one C library may not load with another."""
    system = os.uname()
    facts = [system.sysname, system.machine]
    with contextlib.suppress(OSError, ValueError):
        facts.append(os.confstr("CS_GNU_LIBC_VERSION") or "")
    return facts


def _processor_flags() -> list[str]:
    """Named one by one, and not as `-march=native`, so that they enter the key of a cache that nodes may share."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", "rb") as file:
        if {b"avx2", b"bmi1", b"bmi2"} <= set(file.read(4096).split()):
            return ["-mavx2", "-mbmi", "-mbmi2"]
    return []


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]


def _foreign_interface(headers: Sequence[Path]) -> Any:
    """Parsing C declarations takes cffi longer than many searches take, so its result is cached too."""
    declarations = "".join(path.read_text("utf-8") for path in (*headers, _CRASH_HANDLER.with_suffix(".h")))

    def build(draft: Path, _: Path) -> None:
        import cffi

        builder = cffi.FFI()
        builder.cdef(declarations)
        builder.set_source("kernel", None)
        with contextlib.redirect_stdout(None):
            builder.emit_python_code(str(draft))

    def load(path: Path) -> Any:
        names: dict[str, Any] = {}
        exec(path.read_text("utf-8"), names)
        return names["ffi"]

    return cached(f"{_digest(declarations, _cffi_backend.__version__)}.py", build, load)
