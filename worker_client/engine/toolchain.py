"""Finds the C compiler, and runs it so that it leaves no process or file behind."""

import contextlib
import errno
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from protocol.errors import RunError

# Runs the command that follows the name of its scratch folder. Standard input is a pipe that closes when the caller
# dies, even by SIGKILL. The folder and the process group, with the compiler's own children, then go too.
# SIGTERM, which a scheduler sends to every process of a job, is the caller's to act on.
_GUARD = """
trap '' TERM
exec 3<&0
{ read -r _ <&3; rm -rf -- "$0"; kill -s KILL 0; } >/dev/null 2>&1 &
"$@" </dev/null
code=$?
kill -s KILL $!
wait $! 2>/dev/null
exit $code
"""
# How gcc and clang, and then zig, say that they could not write.
_NO_ROOM = ("No space left", "quota exceeded", "NoSpaceLeft", "DiskQuota")
# The cheapest level at which a search is about half as fast as at best. To clang `-Og` is `-O1`, which takes as long
# as `-O2` unless it inlines nothing. zig makes `-O0` of `-Og` and `-O2` of `-O1`, so its clang is told directly.
_DRAFT_FLAGS = {"gcc": ("-Og",), "clang": ("-O1", "-fno-inline"), "zig": ("-fno-inline", "-Xclang", "-O1")}


class Compiler(NamedTuple):
    words: list[str]
    # Differs between compilers and their versions. It comes from their files, as running one would slow every start.
    identity: str
    # Whose reading of flags it has.
    family: Literal["gcc", "clang", "zig"]

    @property
    def draft_flags(self) -> Sequence[str]:
        return _DRAFT_FLAGS[self.family]

    def compile(
        self, unit: str, flags: Sequence[str], output: Path, cache: Path, meanwhile: Callable[[], object] | None = None
    ) -> None:
        """Writes only to `cache` and to the folder of `output`, which must be its own. `OSError` if they are full."""
        scratch = output.parent
        source = scratch / "model.c"
        source.write_text(unit, "utf-8")
        # zig and ccache would keep caches in the home folder, which may be full or read-only.
        environment = {"ZIG_GLOBAL_CACHE_DIR": str(cache / "zig"), **os.environ}
        environment |= {"ZIG_LOCAL_CACHE_DIR": str(scratch), "CCACHE_DISABLE": "1", "TMPDIR": str(scratch)}
        environment["LC_ALL"] = "C"
        if self.family == "zig":
            # At `-O0` zig would add a sanitizer unasked, whose library alone takes it seconds to build.
            flags = ["-fno-sanitize=undefined", *flags]
        command = [*self.words, *flags, str(source), "-o", str(output)]
        code, messages = _run_guarded(command, scratch, environment, meanwhile)
        if code == 0 and output.exists():
            return
        # A linker that writes through a memory map dies on a full disk without a word.
        if any(words in messages for words in _NO_ROOM) or shutil.disk_usage(scratch).free < 1 << 20:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        raise RunError(f"the C compiler {self.words[0]} failed with exit code {code}\n{messages[-2000:]}")


def find_compiler() -> Compiler | None:
    if words := shlex.split(os.environ.get("CC", "")):
        if not shutil.which(words[0]):
            raise RunError(f"no C compiler: CC names {words[0]}, which is not a program")
        # In `ccache gcc`, the compiler is not the first word.
        return _identified(words, [path for word in words if (path := shutil.which(word))])
    for name in ("cc", "gcc", "clang"):
        if path := shutil.which(name):
            return _identified([name], [path])

    import importlib.util

    if (package := importlib.util.find_spec("ziglang")) and package.origin:
        words = [sys.executable, "-m", "ziglang", "cc", "-s", "-mcpu=baseline"]
        return _identified(words, [os.path.join(os.path.dirname(package.origin), "zig")])
    return None


def _identified(words: list[str], programs: list[str]) -> Compiler:
    facts: list[object] = [words[1:]]
    programs = [os.path.realpath(program) for program in programs]
    for program in programs:
        with contextlib.suppress(OSError):
            status = os.stat(program)
            facts.append((program, status.st_size, status.st_mtime_ns))
    names = " ".join(os.path.basename(word) for word in (*words, *programs) if not word.startswith("-"))
    # On macOS, `cc` and `gcc` are clang.
    is_clang = "clang" in names or sys.platform == "darwin"
    return Compiler(words, repr(facts), "zig" if "zig" in names else "clang" if is_clang else "gcc")


def _run_guarded(
    command: list[str], scratch: Path, environment: dict[str, str], meanwhile: Callable[[], object] | None
) -> tuple[int, str]:
    import signal
    import subprocess

    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARD, str(scratch), *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment,
        process_group=0,
        text=True,
        errors="replace",
    ) as process:
        try:
            if meanwhile is not None:
                meanwhile()
            assert process.stdout is not None
            messages = process.stdout.read()
            return process.wait(), messages
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
