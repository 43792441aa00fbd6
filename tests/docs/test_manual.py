"""The manual's commands and the API's examples, run as they are printed."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

from protocol.results import Properties, Result, Step, Violation
from tests.cluster import until
from tests.commands import EXAMPLES, HIVE, ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
LTL = (ROOT / "docs" / "ltl.md").read_text()
API = (ROOT / "docs" / "api.md").read_text()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def as_pattern(shown):
    """A line of three dots stands for any lines."""
    return "".join(r"(?:.*\n)*" if line.strip() == "..." else re.escape(line) for line in shown.splitlines(True))


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """A copy of `docs/examples` as the working directory, with this tree's `hive` on PATH."""
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    (tmp_path / "hive").write_text(f'#!/bin/sh\nexec {shlex.join(HIVE)} "$@"\n')
    (tmp_path / "hive").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.chdir(folder)
    return folder


def output_of(cluster, command):
    lingers = "--linger" in command
    process = cluster.start(command=["sh", "-c", f"exec {command}" if lingers else command])
    if lingers:
        until(lambda: process.poll() is not None or "  time" in process.output.read_text())
        assert "status page: http://" in process.log.read_text()
        process.send_signal(signal.SIGINT)
    process.wait()
    assert "Traceback" not in process.log.read_text()
    return process.output.read_text()


@pytest.mark.parametrize(
    "session", blocks(TUTORIAL + LTL, "console"), ids=lambda session: " ".join(session.split()[2:5])
)
def test_the_manuals_commands_print_what_it_shows(cluster, examples, session):
    for exchange in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, _, shown = exchange.partition("\n")
        printed = output_of(cluster, command)
        assert re.fullmatch(as_pattern(shown), printed), printed
        assert all((examples / name).exists() for name in re.findall(r"--save-trace (\S+)", command))


@pytest.mark.parametrize("language", ["dve", "mcrl2", "mcf"])
def test_the_tutorial_quotes_the_example_files(language):
    models = "".join(path.read_text() for path in EXAMPLES.rglob(f"*.{language}"))
    assert blocks(TUTORIAL, language)
    assert [excerpt for excerpt in blocks(TUTORIAL, language) if excerpt not in models] == []


@pytest.mark.parametrize("code", blocks(API, "python"), ids=["script", "requirements", "test", "async", "on a Hive"])
def test_the_api_examples_print_what_the_page_shows(cluster, examples, monkeypatch, code):
    (examples / "example.py").write_text(code)
    if "submit" in code:
        cluster.serve()
        cluster.worker()
        monkeypatch.setenv("HIVE_ADDRESS", cluster.address)
    is_test = "def test_" in code
    runner = ["-m", "pytest", "-q"] if is_test else []
    done = subprocess.run([sys.executable, *runner, "example.py"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    if is_test:
        assert "1 passed" in done.stdout
    else:
        assert done.stdout == blocks(API.partition(code)[2], "text")[0]


def test_the_manual_explains_every_key_of_a_result():
    manual = (ROOT / "docs" / "commands.md").read_text()
    keys = [key for record in (Result, Violation, Step, Properties) for key in record.model_fields]
    assert [key for key in keys if f"`{key}`" not in manual] == []
