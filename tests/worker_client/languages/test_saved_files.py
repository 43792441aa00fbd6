"""Files as people save them give the result of the clean file, in every language."""

import codecs
import gzip
import json
import re

import pytest

from hive_service.cli.main import main
from protocol.errors import InputError
from worker_client.text.source import read_source

# Each sample deadlocks, so that its result shows labels and values too. `NOTE` stands for text that is not ASCII.
SAMPLES = {
    "dve": """\
// NOTE
byte x;
process P {
  state a, b; /* NOTE */
  init a;
  trans
    a -> b { guard x < 2; effect x = x + 1; }, // NOTE
    b -> a {};
}
system async;
""",
    "mcrl2": """\
% NOTE
act step: Nat; % NOTE
proc
  P(n: Nat) = (n < 4) -> step(n) . P(n + 1);
init P(0);
""",
    "mcrl": """\
% NOTE
sort Bool
func T, F: -> Bool % NOTE
act  say: Bool
     rest
proc P = say(T) . rest . say(F) . rest . delta
init P
""",
    "pml": """\
// NOTE
#define LIMIT 2
#define IS_BELOW(value, limit) (value < limit)
byte x
active proctype P() { /* NOTE */
  do
  :: IS_BELOW(x, LIMIT)
     x++ // NOTE
  od
}
""",
    "aut": """\
des (0,4,5)
(0,"send(1, 2)",1)
(1,"tau",2)
(2,"ack",3)
(3,"café",4)
""",
}


def encoded(encoding, note="café", mark=b""):
    return lambda text: mark + text.replace("NOTE", note).encode(encoding)


def edited(edit):
    return lambda text: edit(text).encode()


FORMS = {
    "UTF-8 with a mark": encoded("utf-8-sig"),
    "UTF-8 with two marks": encoded("utf-8-sig", mark=codecs.BOM_UTF8),
    "UTF-16 LE": encoded("utf-16-le", mark=codecs.BOM_UTF16_LE),
    "UTF-16 BE": encoded("utf-16-be", mark=codecs.BOM_UTF16_BE),
    "UTF-16 LE with no mark": encoded("utf-16-le"),
    "UTF-16 BE with no mark and Chinese comments": encoded("utf-16-be", "一个模型" * 8),
    "UTF-32": encoded("utf-32"),
    "Latin-1": encoded("latin-1", "µ ½ é \x81 \x85 x"),
    "Windows-1252": encoded("cp1252", "“€” – é… x"),
    "CRLF": edited(lambda text: text.replace("\n", "\r\n")),
    "CR": edited(lambda text: text.replace("\n", "\r")),
    "mixed line ends": edited(lambda text: text.replace("\n", "\r\n", 2)),
    "tabs": edited(lambda text: re.sub(r'(".*")| +', lambda match: match[1] or "\t", text)),
    "no-break spaces": edited(lambda text: re.sub(r'(".*")| ', lambda match: match[1] or "\xa0", text)),
    "trailing blanks": edited(lambda text: text.replace("\n", " \t\n")),
    "blank lines": edited(lambda text: "\n \n" + text.replace("\n", "\n\n")),
    "no final newline": edited(str.rstrip),
    "a DOS end-of-file mark": edited(lambda text: text + "\x1a"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in two members": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
    "gzip around UTF-16": lambda text: gzip.compress(text.encode("utf-16")),
}
AUT_FORMS = {
    "a padded header": lambda text: text.replace("des (0,4,5)", "des  ( 0, 4,  5 )" + " " * 40),
    "a tight header": lambda text: text.replace("des (", "des("),
    "padded transitions": lambda text: text.replace(',"', ', "').replace('",', '" , '),
    "unquoted labels, one with a comma": lambda text: text.replace('"', ""),
    "i": lambda text: text.replace('"tau"', "i"),
    "numbers padded with zeros": lambda text: re.sub(r"(?<=[(,])\d(?=,\S|\)$)", r"0\g<0>", text, flags=re.M),
    "transitions in another order": lambda text: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]),
    "a non-zero initial state": lambda text: text.replace("(0,4,5)", "(7,4,8)").replace('(0,"', '(7,"'),
}


def _unplaced(place):
    return '"@' if place[0].startswith('"') else "@"


@pytest.fixture
def result_of(tmp_path, capsys):
    def result_of(name, data):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
        code = main(["explore", str(path), "--keep-going", "--json"])
        printed = capsys.readouterr()
        assert code == 1, printed.err
        # A control point is named by its line and column, which rightly move with the text.
        result = json.loads(re.sub(r'@\d+:\d+|line\d+|"[^"]*\.(?i:pml)[^"]*?:\d+', _unplaced, printed.out))
        # So does the line that a component waits at, which has the file's own blanks and name.
        result["violation"]["waiting"] = list(result["violation"]["waiting"])
        assert (result["states"], result["transitions"], len(result["violation"]["trace"])) == (5, 4, 4)
        return {
            key: value
            for key, value in result.items()
            if key not in ("model", "violations", "seconds", "peak_worker_bytes")
        }

    return result_of


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("language", SAMPLES)
def test_a_file_gives_the_same_result_however_it_was_saved(result_of, language, form):
    text = SAMPLES[language]
    assert result_of(f"saved.{language}", FORMS[form](text)) == result_of(f"clean.{language}", text.encode())


@pytest.mark.parametrize("name", ["MODEL.{upper}", "mes modèles/l'été (2).{lower}", "v1.2.{lower}", "m.{upper}.GZ"])
@pytest.mark.parametrize("language", SAMPLES)
def test_a_file_gives_the_same_result_whatever_it_is_called(result_of, language, name):
    data = SAMPLES[language].encode()
    assert result_of(name.format(upper=language.upper(), lower=language), data) == result_of(f"m.{language}", data)


@pytest.mark.parametrize("form", AUT_FORMS)
def test_an_aut_file_gives_the_same_result_whichever_tool_wrote_it(result_of, form):
    text = SAMPLES["aut"]
    assert AUT_FORMS[form](text) != text
    saved = result_of("saved.aut", AUT_FORMS[form](text).encode())
    if form == "i":
        (step,) = (step for step in saved["violation"]["trace"] if step["action"] == "tau")
        assert step["hidden"] == "i"
        step["hidden"] = None
    assert saved == result_of("clean.aut", text.encode())


DEEP = 100_000
PAST_A_LIMIT = {
    "deep.dve": SAMPLES["dve"].replace("x < 2", "(" * DEEP + "x < 2" + ")" * DEEP),
    "array.dve": SAMPLES["dve"].replace("byte x;", "byte x, y[1000000000];"),
    "deep.mcrl2": SAMPLES["mcrl2"].replace("n < 4", "(" * DEEP + "n < 4" + ")" * DEEP),
    "deep.mcrl": SAMPLES["mcrl"].replace("delta", "(" * DEEP + "delta" + ")" * DEEP),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_deep_nesting_and_huge_arrays_are_refused_at_a_stated_limit(tmp_path, capsys, name):
    (tmp_path / name).write_text(PAST_A_LIMIT[name])
    assert main(["explore", str(tmp_path / name)]) == 2
    assert re.search(rf"{name}:\d+:\d+: .*\d{{3}}", capsys.readouterr().err.splitlines()[0])


@pytest.mark.parametrize("label", ['"ack', 'ack"', "“ack”", ""])
def test_a_mangled_aut_label_is_refused_since_no_pattern_would_match_it(tmp_path, capsys, label):
    (tmp_path / "m.aut").write_text(SAMPLES["aut"].replace('"ack"', label))
    assert main(["explore", str(tmp_path / "m.aut"), "--no-deadlock", "--action", "ack"]) == 2
    assert "m.aut:4:4: " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (b"byte x;\nbyte\0 y;", "m.dve:2:5: a NUL byte"),
        ("byte x;".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_what_is_no_text_is_refused_with_the_cause(tmp_path, data, cause):
    (tmp_path / "m.dve").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_source(tmp_path / "m.dve")


@pytest.mark.parametrize("form", ["CR", "CRLF", "UTF-16 LE", "UTF-8 with a mark", "Latin-1"])
def test_an_error_has_the_same_line_and_column_however_the_file_was_saved(tmp_path, capsys, form):
    (tmp_path / "m.dve").write_bytes(FORMS[form](SAMPLES["dve"].replace("init a", "init c")))
    assert main(["explore", str(tmp_path / "m.dve")]) == 2
    assert "m.dve:5:8: " in capsys.readouterr().err
