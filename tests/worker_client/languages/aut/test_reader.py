"""The reader in C builds the LTS that the lines say, wherever the text is cut into pieces."""

import gzip
import random
import subprocess
import sys

import pytest

from protocol.errors import InputError
from tests.commands import HIVE, hive, hive_json
from tests.models import aut
from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.languages.aut import reader
from worker_client.text import saved_text, source
from worker_client.text.source import Source, Stream, read_source, read_source_or_stream


@pytest.fixture
def in_small_pieces(monkeypatch):
    monkeypatch.setattr(saved_text, "PIECE_BYTES", 61)
    monkeypatch.setattr(source, "WHOLE_BYTES", 10)


def reachable(model):
    """The transitions of each reachable state, in the file's own numbers and order."""
    engine, found = Engine(model), {}
    todo = [engine.initial]
    for state in todo:
        if (name := model.describe(state)["LTS"]) not in found:
            steps = engine.expand(state).successors
            found[name] = [(move.label, model.describe(target)["LTS"]) for move, target in steps]
            todo += [target for _, target in steps]
    return found


def chain(length):
    return aut([(state, f"step({state % 7})", state + 1) for state in range(length)])


@pytest.mark.parametrize("order", ["by source", "one line late", "shuffled"])
@pytest.mark.parametrize("numbering", ["as met", "one swap", "sparse"])
def test_any_numbering_and_order_of_lines_gives_the_lts_that_the_file_says(numbering, order):
    chance, count = random.Random(1), 3000
    names = chance.sample(range(10**17), count) if numbering == "sparse" else list(range(count))
    if numbering == "one swap":
        names[2000], names[2500] = names[2500], names[2000]
    lines = []
    for state in range(count - 1):
        targets = [state + 1, *(chance.randrange(state + 1) for _ in range(chance.randrange(3)))]
        lines += [(names[state], f"a({chance.randrange(400)})", names[target]) for target in targets]
    if order == "shuffled":
        chance.shuffle(lines)
    elif order == "one line late":
        lines.append(lines.pop(100))

    expected = {name: [] for name in names}
    for start, label, target in lines:
        expected[start].append((label, target))
    text = aut(lines).replace("des (0,", f"des ({names[0]},")
    assert reachable(load(Source("m.aut", text), "aut")) == expected


def test_a_step_that_takes_much_memory_is_announced_and_changes_nothing(monkeypatch):
    announced, count = [], 1_100_000
    monkeypatch.setattr(reader, "announce", announced.append)
    late_labels = [(0, f"b{number}", count + 2) for number in range(300)]
    lines = [*((state, "a", state + 1) for state in range(count)), *late_labels, (count + 2, "Terminate", count + 1)]
    model = load(Source("m.aut", aut(lines)), "aut")
    assert {8 * (count + 1), 4 * count, count + 255, 6 * len(lines), count + 3} <= set(announced)
    assert [(label, model.name(target)) for label, target in model.leaving(0)] == [
        (label, target) for _, label, target in [lines[0], *late_labels]
    ]
    assert list(model.leaving(count - 1)) == [("a", count)]
    assert Engine(model).expand((count + 2).to_bytes(4, "little")).terminated


def test_more_labels_than_two_bytes_can_number_are_told_apart():
    lines = [(0, f"a{number}", 1) for number in range(70_000)]
    assert reachable(load(Source("m.aut", aut(lines)), "aut"))[0] == [(label, 1) for _, label, _ in lines]


def test_white_space_around_a_line_is_what_python_takes_for_it():
    spaces = "".join(character for character in map(chr, range(sys.maxunicode)) if character.isspace())
    text = f"des (0,2,3){spaces}(0,a,1){spaces}(1,b,2){spaces}"
    assert reachable(load(Source("m.aut", text), "aut")) == {0: [("a", 1)], 1: [("b", 2)], 2: []}


@pytest.mark.usefixtures("in_small_pieces")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_stream_has_the_text_of_the_file_however_that_was_saved(tmp_path, encoding, line_end):
    text = chain(70).replace("step(6)", "café €")
    (tmp_path / "m.aut").write_bytes((text.replace("\n", line_end) + "\x1a").encode(encoding))
    stream = read_source_or_stream(tmp_path / "m.aut")
    assert isinstance(stream, Stream)
    assert b"".join(stream.pieces()).decode() == text
    assert reachable(load(stream, "aut")) == reachable(load(Source("m.aut", text), "aut"))


@pytest.mark.usefixtures("in_small_pieces")
def test_one_late_byte_decides_the_encoding_of_the_whole_file(tmp_path):
    (tmp_path / "m.dve").write_bytes("é".encode() + b"\n" * 500 + b"\xe9")
    assert read_source(tmp_path / "m.dve").text == "Ã©" + "\n" * 500 + "é"


@pytest.mark.usefixtures("in_small_pieces")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('(40,"é",99)', "m.aut:142:9: the header says that states end at 70"),
        ('  (99,"é",41)', "m.aut:142:4: the header says that states end at 70"),
        ('(40,"é,41)\nnonsense', "m.aut:142:5: expected a label"),
        ('(40,"é",41) (41,"é",42', "m.aut:142:1: expected a transition"),
        ("(40,41)", "m.aut:142:1: expected a transition"),
        (f"(40,a,{'0' * 19})", "m.aut:142:1: expected a transition"),
        ('(40,"\0",41)', "m.aut:142:6: a NUL byte"),
        ("", "m.aut:101:8: the header says 70 transitions; the file has 69"),
    ],
)
def test_a_fault_in_any_piece_has_its_line_and_column(tmp_path, line, message):
    (tmp_path / "m.aut").write_text("\n" * 100 + chain(70).replace('(40,"step(5)",41)', line))
    with pytest.raises(InputError, match=message):
        load(read_source_or_stream(tmp_path / "m.aut"), "aut")


@pytest.mark.usefixtures("in_small_pieces")
def test_a_cut_or_damaged_gzip_file_is_called_so_wherever_the_damage_is(tmp_path):
    path, whole = tmp_path / "m.aut.gz", gzip.compress(chain(200).encode(), mtime=0)
    # The rest of gzip's header is about the file, not its data.
    for place in range(10, len(whole), 13):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for data in (whole[:place], flipped):
            path.write_bytes(data)
            with pytest.raises(InputError, match=r"m\.aut\.gz is (cut short|damaged)"):
                load(read_source_or_stream(path), "aut")


def test_a_header_allocates_nothing(tmp_path):
    (tmp_path / "m.aut").write_text(f"des (0,1,{10**17})\n(0,a,{10**17 - 1})\n")
    assert hive_json("explore", tmp_path / "m.aut", "--no-deadlock", "--memory", "200M")["states"] == 2
    for transitions, cause in ((4 * 10**9, "the file has 1"), (4 * 10**9 + 1, "the limit is 4,000,000,000")):
        (tmp_path / "m.aut").write_text(f"des (0,{transitions},2)\n(0,a,1)\n")
        assert cause in hive("explore", tmp_path / "m.aut", "--memory", "200M").stderr


def test_a_large_model_may_come_through_a_pipe():
    words = [*HIVE, "check", "/dev/stdin", "--language", "aut", "--no-deadlock", "--strategy=handoff", "--workers=1"]
    done = subprocess.run(words, input=gzip.compress(chain(200_000).encode(), 1), capture_output=True, check=True)
    assert b"200,001" in done.stdout
