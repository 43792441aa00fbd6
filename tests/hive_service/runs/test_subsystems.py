"""The paper's command lines, and `prepare`, `info` and `replay`, as a user runs them."""

import json
import shutil
import socket

import pytest

from tests.cluster import events, until
from tests.commands import EXAMPLES, hive, hive_json
from tests.models import counters

PETERSON = EXAMPLES / "peterson.dve"
EXCLUSION = "not (P_0.critical and P_1.critical)"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def run_as_in_the_paper(cluster, sub, model, *options):
    """The worker gets a folder with nothing but its model and the action list."""
    port, node = free_port(), cluster.folder / "node"
    server = cluster.start(port, sub, "--json", "--audit", "--log-format=json", *options)
    until(lambda: events(server, "listening"))
    node.mkdir()
    for path in (model, sub.with_suffix(".swh")):
        shutil.copy(path, node)
    worker = cluster.start(f"--swarm={sub.name}", "--hiveserver=localhost", f"--hiveport={port}", model.name, cwd=node)
    code = server.wait()
    worker.wait()
    return code, json.loads(server.output.read_text() or "null"), server.log.read_text()


@pytest.fixture
def first_process(tmp_path):
    path = tmp_path / "specsub.dve"
    path.write_text(PETERSON.read_text().partition("process P_1")[0] + "system async;\n")
    return path


@pytest.mark.parametrize("options", [(), ("--no-merge",)])
def test_a_subsystem_written_separately_proves_the_model(cluster, tmp_path, first_process, options):
    assert hive(f"--getswarm={tmp_path / 'sub'}", first_process).returncode == 0
    code, result, _ = run_as_in_the_paper(cluster, tmp_path / "sub", PETERSON, "--invariant", EXCLUSION, *options)
    assert (code, result["states"]) == (0, hive_json("explore", PETERSON)["states"])


def test_a_bound_that_cuts_is_inconclusive(cluster, tmp_path, first_process):
    assert hive(f"--getswarm={tmp_path / 'sub'}", "--swbound=2", first_process).returncode == 0
    code, result, _ = run_as_in_the_paper(cluster, tmp_path / "sub", PETERSON)
    assert (code, result["verdict"], result["exhaustive"]) == (3, "inconclusive", False)


def test_an_extracted_subsystem_finds_a_bug_that_replays(cluster, tmp_path):
    broken = tmp_path / "broken.dve"
    broken.write_text(PETERSON.read_text().replace("effect turn = 1", "effect turn = 0"))
    assert hive("prepare", broken, "-o", tmp_path / "sub", "--subsystem", "P_1").returncode == 0
    code, result, _ = run_as_in_the_paper(cluster, tmp_path / "sub", broken, "--invariant", EXCLUSION)
    assert (code, result["violation"]["kind"]) == (1, "invariant")

    saved = tmp_path / "result.json"
    saved.write_text(json.dumps(result))
    assert hive("replay", broken, saved).returncode == 1
    mended = hive("replay", PETERSON, saved)
    assert mended.returncode == 2
    assert "is not possible in this model" in mended.stderr


@pytest.mark.parametrize("name", ["sub", "sub.swc"])
def test_prepare_names_the_file_that_it_wrote(tmp_path, name):
    done = hive("prepare", PETERSON, "-o", name, "--subsystem", "P_1", cwd=tmp_path)
    assert done.stdout.startswith("Wrote sub.swh, .swc and .sww")
    assert (tmp_path / "sub.swh").exists()


def test_a_trace_that_stops_short_of_its_violation_does_not_replay(tmp_path):
    result = hive_json("explore", PETERSON, "--invariant", "not P_0.critical")
    result["violation"]["trace"].pop()
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert "end in no violation" in hive("replay", PETERSON, tmp_path / "result.json").stderr


def test_info_lists_the_components_and_ranks_them(tmp_path):
    (tmp_path / "m.dve").write_text(counters(1, 2).replace("C0", "Few").replace("system async;", counters(1, 50)))
    facts = json.loads(hive("info", tmp_path / "m.dve", "--json").stdout)
    assert (facts["components"], facts["state_bytes"], facts["states"]) == (["Few", "C0"], 1, 100)
    assert [ranking[0]["subsystem"] for ranking in facts["ranking"].values()] == [["C0"], ["C0"]]


def test_a_subsystem_can_own_the_variables_that_info_lists(tmp_path):
    steps = ", ".join(f"s -> s {{ effect {name} = ({name} + 1) % 10; }}" for name in ("x", "v[0]", "v[1]"))
    model = tmp_path / "m.dve"
    model.write_text(f"byte x, v[2]; process P {{ state s; init s; trans {steps}; }} system async;")
    assert json.loads(hive("info", model, "--json").stdout)["variables"] == ["v", "x"]
    result = hive_json("check", model, "--strategy", "informed", "--subsystem", "v[1],x", "--workers", "2", "--audit")
    assert (set(result["subsystem"]), result["states"], result["max_job_states"]) == ({"x", "v[1]"}, 1000, 10)
    assert "no component or variable colour; it has P, v, x" in hive("check", model, "--subsystem", "colour").stderr


def test_a_small_model_is_answered_by_the_probe():
    result = hive_json("check", PETERSON)
    assert (result["verdict"], result["strategy"], result["explored_states"]) == ("holds", "probe", result["states"])


def test_auto_takes_informed_for_a_subsystem_that_ends_and_says_why(tmp_path):
    states = ", ".join(f"s{number}" for number in range(41))
    steps = ", ".join(f"s0 -> s{number} {{}}" for number in range(1, 41))
    chooser = f"process Chooser {{ state {states}; init s0; trans {steps}; }}\n"
    (tmp_path / "m.dve").write_text(chooser + counters(5, 5).replace("int n;", "byte n;"))
    result = hive_json("check", tmp_path / "m.dve", "--workers", "2", "--audit")
    assert (result["strategy"], result["subsystem"], result["states"]) == ("informed", ["Chooser"], 41 * 5**5)
    assert result["notes"][0].startswith("chose informed")


def test_a_model_with_one_component_is_cut_to_fit_the_memory(tmp_path):
    steps = ", ".join(f"s -> s {{ effect v[{index}] = (v[{index}] + 1) % 200; }}" for index in range(3))
    (tmp_path / "m.dve").write_text(f"byte v[3]; process P {{ state s; init s; trans {steps}; }} system async;")
    result = hive_json("check", tmp_path / "m.dve", "--workers", "2", "--memory", "80M")
    assert (result["states"], result["transitions"]) == (200**3, 3 * 200**3)
    assert result["max_job_states"] < 200**3 / 2
    assert result["peak_worker_bytes"] <= 80 << 20


@pytest.mark.parametrize("options", [("--strategy", "informed"), ("--strategy", "handoff"), ("--strategy", "swarm")])
def test_a_counterexample_is_rebuilt_across_jobs(tmp_path, options):
    (tmp_path / "m.dve").write_text(counters(3, 90))
    far = "C0->n + C1->n + C2->n < 260"
    result = hive_json("check", tmp_path / "m.dve", "--workers", "2", "--invariant", far, *options)
    last = {name: value for step in result["violation"]["trace"] for name, value in step["changes"].items()}
    assert sum(last.values()) >= 260


def test_a_bitstate_swarm_never_says_holds():
    result = hive_json("check", PETERSON, "--strategy", "swarm", "--bitstate", "--workers", "2")
    assert (result["verdict"], result["states"]) == ("inconclusive", None)
    assert "bitstate" in result["reason"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--subsystem", "P_2"), "did you mean P_"),
        (("--strategy", "handoff", "--bound", "3"), "--bound belongs to --strategy informed"),
        (("--invariant", "turn <"), "--invariant:1:7: expected an expression"),
        (("--invariant", "false", "--invariant", "true"), "--invariant: may be given only once"),
        (("--action", ".*", "--action", "none"), "--action: may be given only once"),
        (("--memory", "lots"), "not a size"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    done = hive("check", PETERSON, *options)
    assert done.returncode == 2
    assert message in done.stderr
