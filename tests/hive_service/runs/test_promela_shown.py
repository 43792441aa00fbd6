"""A Promela model as users meet it: `-D` and `-I` on each command, and its counterexample in each form."""

import json

import pytest

import hive_service
from tests.commands import hive, hive_json

MODEL = """#include "limits.h"
chan link = [2] of { byte };
byte got;
active proctype Sender() { link!1; link!2 }
active proctype Receiver() {
  link?got;
  link?got;
  printf("got %d\\n", got);
  assert(got < LIMIT)
}
ltl arrives { <> (got == 2) }
"""
PREPROCESSING = ["-DN=1", "-I", "lib"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "limits.h").write_text("#define LIMIT (N + 1)\n")
    (tmp_path / "m.pml").write_text(MODEL)


def test_a_counterexample_has_its_source_lines_its_output_and_its_arrows(tmp_path):
    done = hive("check", "m.pml", *PREPROCESSING, "--no-ltl", "--save-trace=t.mmd")
    lines = [line.strip() for line in done.stdout.splitlines()]
    assert lines[0].startswith("Violated: failed assertion")
    assert {"m.pml:4: link!2", "m.pml:7: link?got", "prints: got 2"} <= set(lines)
    assert "c0->>c1: link!1 (sent in step 1)" in (tmp_path / "t.mmd").read_text()


def test_a_definition_changes_the_verdict_and_the_models_own_property_is_checked():
    result = hive_service.check("m.pml", define="N=2", include=["lib"])
    assert (result.verdict, [each.name for each in result.requirements]) == ("holds", ["arrives"])


def test_a_replay_needs_the_definitions_that_the_run_had(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(hive_json("check", "m.pml", *PREPROCESSING, "--no-ltl")))
    assert hive("replay", "m.pml", "result.json", *PREPROCESSING).returncode == 1
    assert 'cannot find "limits.h"' in hive("replay", "m.pml", "result.json").stderr


def test_a_submitted_model_takes_what_it_includes_along(cluster, tmp_path):
    cluster.serve()
    run = cluster.submit("m.pml", *PREPROCESSING, "--no-ltl", "--strategy=handoff")
    (tmp_path / "lib" / "limits.h").unlink()
    cluster.worker()
    assert hive_json("result", run, "--wait", "--hive", cluster.address)["violation"]["kind"] == "assertion"


def test_a_launched_worker_reads_its_own_copy_as_the_submitted_one_was_read(cluster):
    cluster.serve()
    run = cluster.submit("m.pml", *PREPROCESSING, "--no-ltl", "--strategy=handoff")
    launched = hive(
        "launch", "m.pml", *PREPROCESSING, "--workers=1", f"--run={run}", "--hive", cluster.address, timeout=120
    )
    assert launched.returncode == 0, launched.stderr
    assert hive_json("result", run, "--hive", cluster.address)["violation"]["kind"] == "assertion"
