import io
import json
import subprocess
import sys

import pytest

from hive_service.cli.main import _parse
from hive_service.cli.terminal import printer
from hive_service.runs.output import saving
from protocol.results import Decision, Result, Step, Violation
from tests.commands import RESULT_KEYS
from tests.hive_service.samples import (
    CONTROLS,
    DEADLOCK,
    DECISIONS,
    LASSO,
    all_named,
    decided,
    holds,
    transfer,
    violated,
)


def parse(*words, model="model.dve"):
    return _parse(["explore", *map(str, words), str(model)])[1]


def report(result, arguments):
    return saving.report(result, arguments, printer(arguments.json, arguments.short))


def test_the_verdict_comes_first_then_the_summary_and_the_notes(capsys):
    assert report(holds(notes=["chose hand-off"]), parse()) == 0
    verdict, *rest = capsys.readouterr().out.splitlines()
    assert verdict.startswith("Holds")
    assert rest[0].split() == ["states", "1,234"]
    assert rest[-1].split() == ["note", "chose", "hand-off"]


def test_each_step_shows_its_action_components_and_changes(capsys):
    assert report(violated(), parse()) == 1
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "1 send(1) sender, channel sender = waiting, channel.n = 1" in lines
    assert "2 tau (lose) channel channel.n = 0" in lines


def test_changes_too_wide_for_a_table_go_below_their_step(capsys):
    step = Step(action="put", components=["a", "b"], changes={"a": "x" * 70, "b": "y" * 70})
    report(violated(Violation(kind="deadlock", trace=[step])), parse())
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert lines[-4:-1] == ["1  put  [a, b]", "a = " + "x" * 70, "b = " + "y" * 70]


def printed_lines(capsys, result, *words):
    report(result, parse(*words))
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_requirements_are_one_table_in_the_order_given(capsys):
    lines = printed_lines(capsys, decided())
    assert lines[0] == "Violated: 1 of 3 requirements; no verdict on 1 requirement."
    assert lines[-5:] == [
        "Requirements in rules/:",
        "holds safe.mcf",
        "note: lose never happens",
        "violated live.mcf in a loop of 2 steps, after 1 step",
        "inconclusive big.mcf the graph outgrew the memory budget",
    ]


def test_every_violation_has_its_counterexample_once(capsys):
    other = Decision(name="[] p", verdict="violated", violation=Violation(kind="ltl", trace=[]))
    titles = [line for line in printed_lines(capsys, decided([*DECISIONS, other], DEADLOCK)) if "Counterex" in line]
    assert titles == ["Counterexample:", "Counterexample to rules/live.mcf:", "Counterexample to [] p:"]
    assert "Counterexample:" not in printed_lines(capsys, decided())


def test_a_lasso_shows_where_its_loop_starts_and_what_fails(capsys):
    lines = printed_lines(capsys, violated(LASSO))
    assert [line.split()[0] for line in lines[-5:]] == ["1", "loop", "2", "3", "then"]
    assert (lines[-4], lines[-1]) == ("loop steps 2 to 3 repeat forever", "then mu X. [!ack(1)]X fails")


def test_the_short_form_has_the_visible_actions_alone(capsys):
    lines = printed_lines(capsys, violated(LASSO), "--short")
    assert lines[-5:-1] == ["(1 hidden step not shown)", "1 send(1)", "loop steps 2 to 3 repeat forever", "3 reset"]


def test_the_short_form_tells_the_values_of_messages(capsys):
    sent = Violation(kind="deadlock", trace=[transfer("P!ack,1")])
    assert "P sends ack,1 on c" in printed_lines(capsys, violated(sent), "--short")


def test_the_short_form_keeps_a_loop_of_hidden_steps(capsys):
    livelock = LASSO.model_copy(update={"trace": LASSO.trace[:2]})
    assert "loop step 2 repeats forever, with no visible action" in printed_lines(capsys, violated(livelock), "--short")


@pytest.mark.parametrize("value", ["1", "1" * 150], ids=["table", "too wide"])
def test_a_step_shows_its_source_and_what_it_printed(capsys, value):
    step = Step(action="P", components=["P"], changes={"x": value}, source=["m.pml:3: x++"], output="a\nb\n")
    failed = Violation(kind="assertion", trace=[step], source=["m.pml:4: assert(!x)"], output="c")
    lines = [line for line in printed_lines(capsys, violated(failed)) if line.startswith(("m.pml", "prints", "then"))]
    assert lines == [
        "m.pml:3: x++",
        "prints: a",
        "prints: b",
        "then failed assertion",
        "m.pml:4: assert(!x)",
        "prints: c",
    ]


def test_json_is_one_object_with_every_key(capsys):
    result = violated(all_named(CONTROLS))
    report(result, parse("--json"))
    printed = capsys.readouterr().out
    assert printed.removesuffix("\n").isprintable()
    assert json.loads(printed).keys() == RESULT_KEYS
    assert Result.model_validate_json(printed) == result


def test_control_characters_from_a_model_are_spelled_out(capsys):
    decision = Decision(name=CONTROLS, verdict="inconclusive", reason=CONTROLS, notes=[CONTROLS])
    report(
        violated(all_named(CONTROLS), requirements=[decision], model=CONTROLS, notes=[CONTROLS], subsystem=[CONTROLS]),
        parse(),
    )
    printed = capsys.readouterr().out
    assert printed.replace("\n", "").isprintable()
    assert r"a\x1b[2Jb\x07\r\n\u202ec" in printed


def test_an_ascii_stdout_gets_escapes_and_no_error(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    report(violated(all_named("café")), parse())
    assert rb"caf\xe9" in sys.stdout.buffer.getvalue()


def test_the_extension_picks_the_format_of_a_saved_counterexample(tmp_path):
    starts = {"t.SVG": "<svg", "t.mmd": "sequenceDiagram", "t.aut": "des (0,3,4)"}
    report(violated(), parse(*(f"--save-trace={tmp_path / name}" for name in starts)))
    assert all((tmp_path / name).read_text().startswith(start) for name, start in starts.items())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("t.png", "must end in"), ("no/t.svg", "no such directory"), ("d.svg", "a directory"), ("m.aut", "the model")],
)
def test_a_target_that_cannot_be_written_is_refused_before_the_run(tmp_path, capsys, name, cause):
    (tmp_path / "d.svg").mkdir()
    (tmp_path / "m.aut").touch()
    with pytest.raises(SystemExit, match="2"):
        parse("--save-trace", tmp_path / name, model=tmp_path / "m.aut")
    assert cause in capsys.readouterr().err


def test_the_model_is_not_overwritten_when_it_is_named_last(tmp_path):
    model = tmp_path / "m.aut"
    model.write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        report(violated(), parse("--save-trace", model, model=model))
    assert model.read_text() == "mine"


def test_a_target_that_fails_after_the_run_costs_neither_result_nor_exit_code(tmp_path, capsys):
    (tmp_path / "gone").mkdir()
    arguments = parse("--json", "--save-trace", tmp_path / "gone" / "t.svg")
    (tmp_path / "gone").rmdir()
    assert report(violated(), arguments) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["verdict"] == "violated"
    assert "cannot write" in printed.err


def test_no_file_is_written_without_a_counterexample(tmp_path, capsys):
    report(holds(), parse("--save-trace", tmp_path / "t.svg"))
    assert not list(tmp_path.iterdir())
    assert "not written" in capsys.readouterr().err


def test_the_terminal_package_loads_nothing_heavy():
    code = "import sys, hive_service.cli.terminal; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pydantic", "asyncio", "aiohttp", "xml", "structlog"} & set(loaded)
