"""`--coverage` lists what never ran, the same however the run is made."""

from xml.etree import ElementTree

import pytest

from protocol.coverage import CUT_SHORT
from tests.cluster import halted_when
from tests.commands import hive, hive_json

MODELS = {
    "m.pml": (
        """byte g; chan c = [0] of { bit };
inline never_called() { g = 9 }
proctype Idle() { g = 1 }
active [2] proctype P() { byte x;
  if :: _pid == 1 -> x = 2 :: _pid == 2 -> x = 3
     :: else fi;
  if :: x == 2 && g == 0 -> g++ :: g == 7 -> never_called() :: c!1 :: else fi; goto out;
  g = 8;
out: skip }""",
        [
            ("Idle", "m.pml:3: g = 1"),
            *(("P", f"m.pml:5: {text}") for text in ("_pid == 2", "x = 3")),
            *(("P", "m.pml:7: g == 7"), ("P", "m.pml:2: g = 9  (in never_called() at m.pml:7)")),
            *(("P", "m.pml:7: c!1"), ("P", "m.pml:8: g = 8")),
        ],
    ),
    "m.dve": (
        """byte n; channel c, d;
process P { state a, b; init a; trans a -> a { guard n < 2; sync c!; },
  a -> b { guard n == 3; },
  a -> a { sync d!; }; }
process Q { state a; init a; trans a -> a { sync c?; effect n = n + 1; }; } system async;""",
        [("P", "m.dve:3: P:a->b"), ("P", "m.dve:4: P:a->a")],
    ),
    "m.mcrl2": (
        """act s, r, c, a: Nat; b;
proc P(n: Nat) = (n < 2) -> s(n) . P(n + 1)
  + (n == 5) -> s(n) . P(0)
  + (n == 1) -> s(n) . P(n + 1)
  + s(9) . a(n) | b . P(n);
  Q = sum m: Nat . (m < 5) -> r(m) . Q;
  Unused = b . Unused;
init allow({c, a|b}, comm({s|r -> c}, P(0) || Q));""",
        [("P", "m.mcrl2:3: s(n)"), ("P", "m.mcrl2:5: s(9)"), ("P", "m.mcrl2:5: a(n) | b"), ("Unused", "m.mcrl2:7: b")],
    ),
    "m.mcrl": (
        "sort Bool func T, F: -> Bool\nact a s r c comm s | r = c\nproc P = a . P\n  + s . P\ninit encap({s, r}, P)",
        [("P", "m.mcrl:4: s")],
    ),
    "m.aut": ('des (0,3,3)\n(0,"a",0)\n(1,"a",2)\n(1,"b",2)\n', [("LTS", "m.aut:4: b")]),
}
# One statement runs only in the last of 31^4 states, and one never.
LARGE = """byte n[4]; bit seen;
active [4] proctype P() { end: do :: d_step { n[_pid] < 30 -> n[_pid]++ } od }
active proctype Watch() { if :: n[0] + n[1] + n[2] + n[3] == 120 -> seen = 1
  :: n[0] == 31 -> seen = 0 fi }"""
NEVER = [{"source": f"m.pml:4: {text}", "component": "Watch"} for text in ("n[0] == 31", "seen = 0")]


def written(folder, name, text):
    (folder / name).write_text(text)
    return name


@pytest.mark.parametrize("name", MODELS)
def test_what_never_ran_is_listed_reduced_or_not(tmp_path, name):
    text, expected = MODELS[name]
    words = written(tmp_path, name, text), "--coverage", "--no-deadlock"
    for way in (["explore"], ["check", "--reduce"]):
        result = hive_json(*way, *words, cwd=tmp_path)
        assert [(one["component"], one["source"]) for one in result["unreached"]] == expected
        assert CUT_SHORT not in result["notes"]


def test_it_changes_no_count_and_is_null_unless_asked_for(tmp_path):
    name = written(tmp_path, "m.mcrl2", MODELS["m.mcrl2"][0])
    plain, covered = (hive_json("explore", name, "--no-deadlock", *more, cwd=tmp_path) for more in ([], ["--coverage"]))
    assert (plain["states"], plain["transitions"], plain["unreached"]) == (
        covered["states"],
        covered["transitions"],
        None,
    )


@pytest.mark.parametrize("words", [[], ["--strategy", "informed", "--subsystem", "P[0]"]], ids=["threads", "informed"])
def test_threads_and_workers_add_their_marks_up(tmp_path, words):
    result = hive_json("check", written(tmp_path, "m.pml", LARGE), "--coverage", "--workers", 2, *words, cwd=tmp_path)
    assert result["unreached"] == NEVER


def test_the_list_is_the_same_on_a_hive_whose_worker_and_then_itself_are_killed(tmp_path, cluster, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server = cluster.serve("--state-dir", tmp_path / "state")
    first = cluster.worker()
    run = cluster.submit(
        written(tmp_path, "m.pml", LARGE.replace("30", "50").replace("120", "200").replace("31", "51")), "--coverage"
    )
    with halted_when(first, lambda: any(path.stat().st_size > 1 << 12 for path in tmp_path.glob("state/*.blocks"))):
        assert cluster.ask_json("status", run)["progress"]["jobs"]
        server.kill()
        server.wait()
    first.kill()
    cluster.serve("--state-dir", tmp_path / "state")
    cluster.worker()
    result = cluster.ask_json("result", run, "--wait")
    assert [one["source"] for one in result["unreached"]] == ["m.pml:4: n[0] == 51", "m.pml:4: seen = 0"]


def test_a_search_that_was_cut_short_says_so_everywhere(tmp_path):
    name = written(tmp_path, "m.pml", "byte g; init { assert(g); g = 1; g = 2 }")
    printed = hive("check", name, "--coverage", "--no-reduce", "--junit", "r.xml", cwd=tmp_path).stdout
    listing = "Unreached so far, by a search that was cut short:\n  in init\n      m.pml:1: g = 1\n      m.pml:1: g = 2"
    assert CUT_SHORT in printed
    assert listing in printed
    assert listing in ElementTree.parse(tmp_path / "r.xml").find(".//testsuite/system-out").text
