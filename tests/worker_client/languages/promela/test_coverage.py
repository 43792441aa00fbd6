"""`--coverage` lists what `pan` does on the corpus, but for the differences that docs/reference/spin.md gives."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.commands import hive_json
from tests.models import rows

CORPUS = Path(os.environ.get("HIVE_CORPUS", "nowhere"), "promela")
TABLE = CORPUS / "expected.tsv"
MODELS = [row["model"] for row in (rows(TABLE) if TABLE.exists() else [])]


def unreached(model, *options):
    words = ["--language", "promela", "--coverage", "--keep-going", "--no-ltl", "--no-hunt", *options]
    result = hive_json("check", model.name, *words, cwd=model.parent)
    assert result["exhaustive"]
    return result["unreached"]


def by_pan(model, folder):
    """Each as its proctype, file, line and text."""
    shutil.copytree(model.parent, folder, dirs_exist_ok=True)

    def run(*command):
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False).stdout

    run("spin", "-o1", "-o2", "-o3", "-a", model.name)
    run("cc", "-O0", "-w", "-DSAFETY", "-DNOCLAIM", "-DNOREDUCE", "-DVECTORSZ=8192", "-o", "pan", "pan.c")
    report, found = run("./pan", "-A", "-E", "-c0", "-w22", "-m10000000"), []
    assert "unreached in" in report
    for name, lines in re.findall(r"^unreached in (?:proctype )?(\w+)\n((?:\t.*\n)*)", report, re.MULTILINE):
        found += (
            (name, Path(file).name, int(line), text)
            for file, line, text in re.findall(r'\t(.*):(\d+), state \d+, "(.*)"', lines)
        )
    return found
