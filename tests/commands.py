"""Runs the `hive` command as a user would."""

import json
import subprocess
import sys
from pathlib import Path

from protocol.results import Result

RESULT_KEYS = Result.model_fields.keys() - {"further_violations"} | {"violations"}
ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "docs" / "examples"
HIVE = [sys.executable, "-m", "hive_service.cli"]


def hive(*words, **options):
    return subprocess.run([*HIVE, *map(str, words)], capture_output=True, text=True, check=False, **options)


def hive_json(*words, **options):
    """The printed result, after checking that the exit code agrees with it."""
    done = hive(*words, "--json", **options)
    assert done.returncode in (0, 1, 3), done.stderr
    result = json.loads(done.stdout)
    assert done.returncode == {"holds": 0, "violated": 1, "inconclusive": 3}[result["verdict"]]
    return result
