"""Hive works once installed, away from the checkout. These need the package index, and test what is committed."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.commands import EXAMPLES, ROOT

pytestmark = pytest.mark.slow


def run(*words, **options):
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_check_runs_from_an_installed_copy(tmp_path, way):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, source = tmp_path / "venv" / "bin" / "pip", f"git+{ROOT.as_uri()}"
    if way == "wheel":
        run(pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        [source] = tmp_path.glob("*.whl")
    run(pip, "install", "--quiet", source)
    for example in ("peterson.dve", "drm.mcrl2"):
        shutil.copy(EXAMPLES / example, tmp_path)
        words = [pip.with_name("hive"), "check", example, "--strategy", "informed", "--json"]
        printed = run(*words, cwd=tmp_path, env=os.environ | {"HIVE_CACHE": str(tmp_path / "cache")})
        assert json.loads(printed)["verdict"] == "holds"
