"""The manual's commands and the API's examples, run as they are printed."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

from protocol.results import Properties, Simulation, Step, Violation
from tests.cluster import events, until
from tests.commands import EXAMPLES, HIVE, RESULT_KEYS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDE = "".join(page.read_text() for page in PAGES if page.parent.name == "guide")
API = (ROOT / "docs" / "reference" / "api.md").read_text()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def as_pattern(shown):
    """A line of three dots stands for any lines, and three dots within a line for any text."""
    return "".join(
        r"(?:.*\n)*" if line.strip() == "..." else ".*".join(map(re.escape, line.split("...")))
        for line in shown.splitlines(True)
    )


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


def started(cluster, command, monkeypatch):
    """A daemon, on a free port that the later commands then use."""
    monkeypatch.setenv("HIVE_LISTEN", "127.0.0.1:0")
    monkeypatch.setenv("HIVE_LOG_FORMAT", "json")
    process = cluster.start(command=["sh", "-c", f"exec {command}"])
    if command.startswith("hive serve"):
        monkeypatch.setenv("HIVE_ADDRESS", until(lambda: events(process, "listening"))[0]["address"])
    return ""


def dialogue_of(command, typed):
    """As a terminal shows it."""
    done = subprocess.run(shlex.split(command), input="".join(typed), capture_output=True, text=True, check=False)
    answers = iter(typed)
    return re.sub("^> ", lambda _: f"> {next(answers)}", done.stderr, flags=re.MULTILINE) + done.stdout


def output_of(cluster, command):
    lingers = "--linger" in command
    process = cluster.start(command=["sh", "-c", f"exec {command}" if lingers else command])
    if lingers:
        until(lambda: process.poll() is not None or "  time" in process.output.read_text())
        assert "status page: http://" in process.log.read_text()
        process.send_signal(signal.SIGINT)
    assert process.wait() in (0, 1) or lingers, process.log.read_text()
    assert "Traceback" not in process.log.read_text()
    return process.output.read_text()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page.read_text(), "console")], ids=lambda page: page.name
)
def test_the_manuals_commands_print_what_it_shows(cluster, examples, monkeypatch, page):
    session = "".join(blocks(page.read_text(), "console"))
    for exchange in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, _, shown = exchange.partition("\n")
        if command.endswith("&"):
            printed = started(cluster, command.removesuffix("&"), monkeypatch)
        elif typed := re.findall(r"^> (.*\n)", shown, re.MULTILINE):
            printed = dialogue_of(command, typed)
        else:
            printed = output_of(cluster, command)
        assert re.fullmatch(as_pattern(shown), printed), f"$ {command}\n{printed}"
        assert all((examples / name).exists() for name in re.findall(r"--save-trace (\S+)", command))


@pytest.mark.parametrize("language", ["dve", "mcrl2", "mcf", "pml", "tla"])
def test_the_guide_quotes_the_example_files(language):
    models = "".join(path.read_text() for path in EXAMPLES.rglob(f"*.{language}"))
    assert blocks(GUIDE, language)
    assert [excerpt for excerpt in blocks(GUIDE, language) if excerpt not in models] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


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
    manual = (ROOT / "docs" / "reference" / "commands.md").read_text()
    keys = [*RESULT_KEYS, *(key for record in (Violation, Step, Properties, Simulation) for key in record.model_fields)]
    assert [key for key in keys if f"`{key}`" not in manual] == []
