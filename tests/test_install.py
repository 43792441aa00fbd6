"""Hive works once installed, away from the checkout. These need the package index, and test what is committed."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request

import pytest

from tests.cluster import events, until
from tests.commands import EXAMPLES, ROOT
from tests.daemons import HANDOFF
from tests.models import write_counters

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


def floors():
    """Of what building and running Hive needs. Each must declare one."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    project = declared["project"]
    needs = [*declared["build-system"]["requires"], *project["dependencies"], *project["optional-dependencies"]["zig"]]
    return ["==".join(re.fullmatch(r"([\w-]+)>=([\d.]+)(?:,.*)?", need).groups()) for need in needs]


@pytest.mark.in_ci
@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the floors are those of the oldest Python that Hive runs on")
def test_the_oldest_dependencies_that_are_allowed_work_with_no_warning(cluster, tmp_path, monkeypatch):
    for name in ("PYTHONPATH", "CC", "HIVE_CFLAGS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    programs = tmp_path / "venv" / "bin"
    install = [sys.executable, "-m", "pip", "--python", programs / "python", "install", "--quiet"]
    # Wheels only, since the machine may have no compiler.
    run(*install, "--only-binary=:all:", "--no-compile", *floors())
    run(*install, "--no-build-isolation", "--no-index", "--no-compile", ROOT)
    monkeypatch.setenv("PATH", str(programs))
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONWARNINGS", "default,ignore::ResourceWarning")

    def start(*words, program="hive"):
        return cluster.start(*words, command=[programs / program])

    def output_of(*words, **options):
        process = start(*words, **options)
        assert (process.wait(), process.log.read_text()) == (0, "")
        return process.output.read_text()

    assert output_of("check", EXAMPLES / "payment.pml", "-D", "NUMBERED", "--no-ltl").startswith("Holds")
    script = f"import hive_service; print(hive_service.check('{EXAMPLES}/drm.mcrl2', progress=True).verdict)"
    caller = start("-c", script, program="python")
    assert (caller.wait(), caller.output.read_text()) == (0, "holds\n")
    assert "Warning" not in caller.log.read_text()

    daemon = start("serve", "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--state-dir=state", "--log-format=json")
    where = "--hive=" + until(lambda: events(daemon, "listening"))[0]["address"]
    worker = start("worker", where, "--workers=1", "--log-format=json")
    submitted = start("submit", where, write_counters(tmp_path, 3, 40), *HANDOFF, "--wait", "--json")
    assert (submitted.wait(), json.loads(submitted.output.read_text())["states"]) == (0, 40**3)
    page = re.search(r"http://127\.0\.0\.1:\d+", daemon.log.read_text())[0]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for route in ("/", "/api/status", "/metrics"):
        with opener.open(page + route) as response:
            assert response.status == 200
    for process in (worker, daemon):
        process.terminate()
        assert process.wait() == 0
        assert {json.loads(line)["level"] for line in process.log.read_text().splitlines()} == {"info"}
    assert "Warning" not in submitted.log.read_text()
