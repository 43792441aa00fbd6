"""Compares Hive's preprocessor with gcc's, as SPIN runs it."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.generated.campaign import AGREED, Outcome
from worker_client.languages.promela.text.bundle import MAIN, Bundle
from worker_client.languages.promela.text.preprocessor import Preprocessor
from worker_client.languages.promela.text.scanning import tokens_of
from worker_client.text.source import ModelError, Source

GCC = ["gcc", "-std=gnu99", "-E", "-x", "c"]


def _is_the_gcc_that_hive_follows():
    if not shutil.which("gcc"):
        return False
    asked = "__GNUC__ __x86_64__ __linux__"
    return subprocess.run([*GCC, "-P", "-"], input=asked, capture_output=True, text=True).stdout.split() == [
        "12",
        *"11",
    ]


needs_gcc = pytest.mark.skipif(not _is_the_gcc_that_hive_follows(), reason="gcc 12 for x86-64 Linux is not on PATH")


def gcc_lines(texts, names):
    """The lines that each text gives, or `None` if it is refused. One run of gcc reads them all.

    `names` are the macros that a text may define.
    """
    with tempfile.TemporaryDirectory() as folder:
        preamble = "".join(f"#undef {name}\n" for name in names) + "#error next_text\nnext_text\n"
        for number, text in enumerate(texts):
            Path(folder, f"{number}.pml").write_text(text)
        batch = "".join(f'{preamble}#include "{number}.pml"\n' for number in range(len(texts)))
        Path(folder, "all").write_text(batch)
        options = ["-w", "-fno-diagnostics-show-caret", "all"]
        done = subprocess.run([*GCC, *options], cwd=folder, capture_output=True, text=True, errors="replace")
    # The place of an error may be in another file than its cause, so the order tells whose it is.
    messages = done.stderr.split("#error next_text")[1:]
    if re.search("confused by earlier errors|internal compiler error", done.stderr):
        # gcc has crashed on the last text that it began. SPIN would refuse that one, if it does so alone too.
        last = len(messages) - 1
        parts = [part for part in (texts[:last], texts[last : last + 1], texts[last + 1 :]) if part]
        return [lines for part in parts for lines in gcc_lines(part, names)] if len(texts) > 1 else [None]
    refused = {number for number, said in enumerate(messages) if re.search(r"error: .", said)}
    outputs = re.sub(r'(?m)^# \d+ ".*', "", done.stdout).split("next_text")[1:]
    assert len(outputs) == len(texts), done.stderr[-2000:]
    return [None if number in refused else _lines(output) for number, output in enumerate(outputs)]


def hive_lines(text):
    # It is included, as it is for gcc.
    bundle = Bundle({MAIN: '#include "text"', "text": text}, {MAIN: {'"text"': "text"}})
    return _lines(Preprocessor(bundle, "all").expand_model().text)


def compare(text, wanted):
    """Line breaks and spaces count too, since they have a meaning in Promela."""
    try:
        found = hive_lines(text)
    except ModelError as error:
        if wanted is None:
            return Outcome("refused", "both refuse it")
        return Outcome("different", "Hive refuses it", str(error))
    if wanted is None:
        return Outcome("different", "gcc refuses it")
    if re.search(r"(?<!#)#__VA_OPT__", text):
        # gcc may give such a string a line of its own. In Promela a string stands where no line break matters.
        found, wanted = _tokens(found), _tokens(wanted)
    return AGREED if found == wanted else Outcome("different", "tokens", f"Hive has {found}, gcc {wanted}")


def _lines(output):
    return [line.strip() for line in output.splitlines() if line.strip()]


def _tokens(lines):
    return [token.text for token in tokens_of(Source("", "\n".join(lines)))]
