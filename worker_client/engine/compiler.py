"""Compiles the kernel with a model's code, keeps the result in a cache, and loads it."""

import contextlib
import fcntl
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import _cffi_backend

from protocol.errors import RunError
from worker_client.model import Library, NativeCode

KERNEL = Path(__file__).with_name("kernel")
_FLAGS = ("-std=gnu11", "-O2", "-fwrapv", "-fno-strict-aliasing", "-fPIC", "-shared", "-w", "-D_GNU_SOURCE")


def load_library(code: NativeCode, state_bytes: int) -> Library:
    includes = (*code.includes, KERNEL / "kernel.c")
    unit = f'#define STATE_BYTES {state_bytes}\n#include "model.h"\n{code.generated}\n'
    unit += "".join(f'#include "{path.name}"\n' for path in includes)
    folders = list(dict.fromkeys(path.parent for path in (*includes, *code.headers)))
    sources = [path.read_text() for folder in folders for path in sorted(folder.glob("*.[ch]"))]
    flags = [*_FLAGS, *_processor_flags(), *os.environ.get("HIVE_CFLAGS", "").split()]
    system = os.uname()

    ffi = _foreign_interface("".join(path.read_text() for path in (KERNEL / "api.h", code.declarations) if path))
    path = cache_folder() / f"{_digest(unit, *sources, *flags, system.sysname, system.machine)}.so"
    functions = _cached(
        path,
        build=lambda draft: _compile(unit, [*flags, *(f"-I{folder}" for folder in folders)], draft),
        # The code stays mapped for good, since finalisers call into it until the process ends.
        load=lambda: ffi.dlopen(str(path), os.RTLD_NOW | os.RTLD_NODELETE),
    )
    return Library(ffi, functions)


def cache_folder() -> Path:
    """`$HIVE_CACHE`, else the user's cache, else a private folder among the temporary files."""
    chosen = os.environ.get("HIVE_CACHE")
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hive")
    spare = Path(os.environ.get("TMPDIR") or "/tmp", f"hive-cache-{os.getuid()}")
    for folder in [Path(chosen)] if chosen else [usual, spare]:
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # What lies here gets run, so a folder that someone else made in a public place will not do.
            if os.access(folder, os.W_OK | os.X_OK) and (folder != spare or folder.lstat().st_uid == os.getuid()):
                return folder.absolute()
    raise RunError(f"cannot write to {chosen or usual}; set HIVE_CACHE to a folder for compiled models")


def _processor_flags() -> list[str]:
    """Named one by one, and not as `-march=native`, so that they enter the key of a cache that nodes may share."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo", "rb") as file:
        if {b"avx2", b"bmi1", b"bmi2"} <= set(file.read(4096).split()):
            return ["-mavx2", "-mbmi", "-mbmi2"]
    return []


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]


def _cached(path: Path, build: Callable[[Path], None], load: Callable[[], Any]) -> Any:
    """Load `path`, after building it if it is missing or damaged. Of many processes that start at once, one builds."""
    seal = path.with_suffix(".sum")

    def is_whole() -> bool:
        with contextlib.suppress(OSError):
            return seal.read_bytes() == hashlib.sha256(path.read_bytes()).digest()
        return False

    try:
        if not is_whole():
            with seal.open("ab") as lock:
                # Without locks, as on some network file systems, each process builds; the rename keeps that safe.
                with contextlib.suppress(OSError):
                    fcntl.flock(lock, fcntl.LOCK_EX)
                if not is_whole():
                    draft = path.with_name(f"draft-{os.urandom(8).hex()}{path.suffix}")
                    try:
                        build(draft)
                        checksum = hashlib.sha256(draft.read_bytes()).digest()
                        draft.replace(path)
                        seal.write_bytes(checksum)
                    finally:
                        draft.unlink(missing_ok=True)
        return load()
    except OSError as error:
        raise RunError(f"cannot use the cache of compiled models in {path.parent}: {error}") from None


def _foreign_interface(declarations: str) -> Any:
    """Parsing C declarations takes cffi longer than many searches take, so its result is cached too."""
    path = cache_folder() / f"{_digest(declarations, _cffi_backend.__version__)}.py"

    def build(draft: Path) -> None:
        import cffi

        builder = cffi.FFI()
        builder.cdef(declarations)
        builder.set_source("kernel", None)
        with contextlib.redirect_stdout(None):
            builder.emit_python_code(str(draft))

    def load() -> Any:
        names: dict[str, Any] = {}
        exec(path.read_text(), names)
        return names["ffi"]

    return _cached(path, build, load)


def _compile(unit: str, flags: list[str], output: Path) -> None:
    import signal
    import subprocess
    import tempfile

    with tempfile.TemporaryDirectory(prefix="hive-") as folder:
        source = Path(folder, "model.c")
        source.write_text(unit)
        command = [*_compiler(), *flags, str(source), "-o", str(output)]
        # The compiler starts helpers of its own. In a group of their own, all can be ended on Ctrl-C.
        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, process_group=0, text=True, errors="replace", **pipes) as process:
            try:
                messages = process.communicate()[0]
            except BaseException:
                os.killpg(process.pid, signal.SIGKILL)
                raise
    if process.returncode or not output.exists():
        raise RunError(f"the C compiler {command[0]} failed with exit code {process.returncode}\n{messages[-2000:]}")


def _compiler() -> list[str]:
    import importlib.util
    import shlex
    import shutil

    if words := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(words[0]):
            raise RunError(f"no C compiler: CC names {words[0]}, which is not a program")
        return words
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return [name]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc", "-s", "-mcpu=baseline"]
    raise RunError("no C compiler: install cc, set CC, or run `pip install ziglang`")
