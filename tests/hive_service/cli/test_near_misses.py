import json

import pytest

from hive_service.cli.main import main

MODEL = "act send: Nat; lose, never;\nproc P = send(1) . lose . P;\ninit hide({lose}, P);\n"


@pytest.fixture
def notes_for(tmp_path, capsys):
    (tmp_path / "m.mcrl2").write_text(MODEL)

    def notes_for(pattern, command="explore"):
        assert main([command, str(tmp_path / "m.mcrl2"), "--json", "--action", pattern]) == 0
        return json.loads(capsys.readouterr().out)["notes"]

    return notes_for


@pytest.mark.parametrize("command", ["explore", "check"])
@pytest.mark.parametrize(
    ("pattern", "hint"),
    [("send", r"try 'send\(.*\)'"), ("lose", "which the model hides"), ("sned.*", "did you mean send?")],
)
def test_a_pattern_that_just_misses_gets_a_note(notes_for, command, pattern, hint):
    (note,) = notes_for(pattern, command)
    assert note.endswith(hint)


@pytest.mark.parametrize("pattern", ["never", r"send\(2\)", "x?never", "x|never", "(?i)NEVER"])
def test_a_pattern_for_an_action_that_does_not_happen_gets_none(notes_for, pattern):
    assert notes_for(pattern) == []
