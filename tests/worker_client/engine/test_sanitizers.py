"""The tests of native code pass when clang compiles it with its sanitizers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands import ROOT

pytestmark = pytest.mark.slow

# To put more code under the sanitizers, add its tests here. $HIVE_SANITIZED names others instead, for one run.
TESTS = [
    "tests/worker_client/engine/test_blocks.py",
    "tests/worker_client/engine/test_engine.py",
    "tests/worker_client/engine/test_states.py",
    "tests/worker_client/engine/test_team.py",
    "tests/worker_client/engine/test_variants.py",
    "tests/worker_client/requirements/cycles",
    "tests/worker_client/requirements/games",
    "tests/worker_client/requirements/observers",
    "tests/worker_client/searches/swarm",
]
RUNTIMES = {"address,undefined": "asan", "thread": "tsan"}
# The flags are here since tests set HIVE_CFLAGS. `-w` would also silence the ban on variable-length arrays.
COMPILER = """#!/bin/sh
unset LD_PRELOAD
for word; do shift; [ "$word" = -w ] || set -- "$@" "$word"; done
exec {clang} "$@" -gline-tables-only -Werror=vla -fsanitize={sanitizers} -fno-sanitize-recover=all -shared-libsan
"""


def clang_with(runtime):
    """A clang, and its shared library of that sanitizer. Python is not built with it, so it has to be preloaded."""
    for clang in filter(None, map(shutil.which, ["clang", *(f"clang-{version}" for version in range(30, 13, -1))])):
        for name in (f"libclang_rt.{runtime}-{os.uname().machine}.so", f"libclang_rt.{runtime}.so"):
            library = subprocess.check_output([clang, f"-print-file-name={name}"], text=True).strip()
            if Path(library).is_absolute():
                return clang, library
    pytest.skip(f"needs clang and its {runtime} library: apt-get install clang libclang-rt-dev")


@pytest.mark.timeout(3600)
@pytest.mark.parametrize("sanitizers", RUNTIMES)
def test_sanitizers_find_nothing(tmp_path, sanitizers):
    clang, library = clang_with(RUNTIMES[sanitizers])
    compiler = tmp_path / "sanitizing-clang"
    compiler.write_text(COMPILER.format(clang=clang, sanitizers=sanitizers))
    compiler.chmod(0o755)
    # Reports go to files, so that those of child processes count too.
    options = f"log_path={tmp_path}/report:allocator_may_return_null=1:handle_segv=2"
    environment = {
        "CC": str(compiler),
        "HIVE_CACHE": str(tmp_path / "cache"),
        "LD_PRELOAD": library,
        # Each buffer that Python hands to C then has bounds of its own.
        "PYTHONMALLOC": "malloc" if "address" in sanitizers else "default",
        "ASAN_OPTIONS": f"{options}:detect_leaks=0",
        "UBSAN_OPTIONS": f"{options}:print_stacktrace=1",
        "TSAN_OPTIONS": f"{options}:die_after_fork=0",
    }
    tests = os.environ.get("HIVE_SANITIZED", "").split() or TESTS
    words = [sys.executable, "-m", "pytest", "-q", f"--basetemp={tmp_path}/tests", *tests]
    done = subprocess.run(words, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True, check=False)
    reports = "".join(path.read_text() for path in tmp_path.glob("report.*"))
    assert not reports, reports[:20_000]
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr[-5000:]
