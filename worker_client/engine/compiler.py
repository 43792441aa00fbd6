"""Compiles the kernel with a model's code, unless the cache has the result, and loads it."""

import contextlib
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import _cffi_backend

from protocol.errors import RunError
from worker_client.engine.cache import cached, whole_files
from worker_client.engine.toolchain import find_compiler
from worker_client.model import Library, NativeCode

KERNEL = Path(__file__).with_name("kernel")
_FLAGS = ("-std=gnu11", "-O2", "-fwrapv", "-fno-strict-aliasing", "-fPIC", "-shared", "-w", "-D_GNU_SOURCE")


@dataclass(frozen=True)
class Extension:
    """A search that few runs need. It follows the kernel in the translation unit, and may use all of it."""

    code: Path
    # A header with no preprocessor lines that declares what Python calls. It may use the types of `api.h`.
    declarations: Path


def load_library(code: NativeCode, state_bytes: int, extensions: Sequence[Extension] = ()) -> Library:
    includes = (*code.includes, KERNEL / "kernel.c", *(extension.code for extension in extensions))
    declarations = (KERNEL / "api.h", *code.declarations, *(extension.declarations for extension in extensions))
    unit = f'#define STATE_BYTES {state_bytes}\n#include "model.h"\n{code.generated}\n'
    unit += "".join(f'#include "{path.name}"\n' for path in includes)
    folders = list(dict.fromkeys(path.parent for path in (*includes, *code.headers)))
    return _load_unit(unit, folders, declarations)


def load_standalone(code: Path, declarations: Path) -> Library:
    """Code that knows no model, and so is compiled once for each machine. It may include `api.h` and `memory.h`."""
    return _load_unit(f'#include "{code.name}"\n', [code.parent, KERNEL], [KERNEL / "api.h", declarations])


def _load_unit(unit: str, folders: Sequence[Path], declarations: Sequence[Path]) -> Library:
    sources = [path.read_text() for folder in folders for path in sorted(folder.glob("*.[ch]"))]
    flags = [*_FLAGS, *_processor_flags(), *os.environ.get("HIVE_CFLAGS", "").split()]
    key = _digest(unit, *sources, *flags, *_platform())
    ffi = _foreign_interface("".join(path.read_text() for path in declarations))

    def load(path: Path) -> Library:
        # The code stays mapped for good, since finalisers call into it until the process ends.
        return Library(ffi, ffi.dlopen(str(path), os.RTLD_NOW | os.RTLD_NODELETE))

    compiler = find_compiler()
    if compiler is None:
        # A machine with no compiler can use what any other has put in a shared cache.
        for path in whole_files(f"{key}-*.so"):
            with contextlib.suppress(OSError):
                return load(path)
        raise RunError("no C compiler: install cc, set CC, or run `pip install ziglang`")
    build = partial(compiler.compile, unit, [*flags, *(f"-I{folder}" for folder in folders)])
    return cached(f"{key}-{_digest(compiler.identity)[:16]}.so", build, load)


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


def _foreign_interface(declarations: str) -> Any:
    """Parsing C declarations takes cffi longer than many searches take, so its result is cached too."""

    def build(draft: Path, _: Path) -> None:
        import cffi

        builder = cffi.FFI()
        builder.cdef(declarations)
        builder.set_source("kernel", None)
        with contextlib.redirect_stdout(None):
            builder.emit_python_code(str(draft))

    def load(path: Path) -> Any:
        names: dict[str, Any] = {}
        exec(path.read_text(), names)
        return names["ffi"]

    return cached(f"{_digest(declarations, _cffi_backend.__version__)}.py", build, load)
