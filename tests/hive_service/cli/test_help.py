import os
import re
import shlex

import pytest

from hive_service.cli.main import COMMANDS, _parse
from tests.commands import ROOT, hive


def help_of(capsys, *command):
    with pytest.raises(SystemExit, match="0"):
        _parse([*command, "--help"])
    return capsys.readouterr().out


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_every_help_ends_with_an_example_that_parses_and_names_files_that_exist(capsys, command):
    example = help_of(capsys, *command).partition("\nexample:\n")[2]
    calls = [shlex.split(call.partition(">")[0]) for call in re.split(r"[;\n]", example.strip())]
    assert any(words[: len(command) + 1] == ["hive", *command] for words in calls)
    for words in calls:
        assert _parse(words[1:])[0].run
        assert all((ROOT / word).exists() for word in words if word.startswith("docs/"))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_command_and_option(capsys, command):
    manual = (ROOT / "docs" / "reference" / "commands.md").read_text()
    assert f"hive {command}" in manual
    options = set(re.findall(r"--[a-z-]+", help_of(capsys, command).partition("\n\n")[0]))
    assert options - set(re.findall(r"--[a-z-]+", manual)) == set()


def test_the_help_prints_where_only_ascii_can():
    done = hive("--help", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
