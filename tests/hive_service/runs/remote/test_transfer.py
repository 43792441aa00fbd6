"""A model that is a stream reaches every process that needs it."""

import gzip
import json
import os
import random
import signal

import pytest

from hive_service.runs.remote.connection import Remote
from protocol.endpoint import Address, Endpoint
from protocol.errors import InputError, RunError
from protocol.limits import MODEL_PIECE_BYTES
from protocol.requests import RunReply, Submit, Upload, Uploaded
from protocol.runs import ModelText, RunSpec
from tests.cluster import Cluster, children, until
from tests.commands import hive, hive_json
from tests.models import aut
from worker_client.languages import load, open_source
from worker_client.text.model_text import model_text, packed, source_for
from worker_client.text.source import Source

STATES = 20_000


@pytest.fixture(scope="module")
def text():
    """A binary tree whose leaves lead back at random, so that it compresses to several pieces. One step is `last`."""
    chance = random.Random(1)
    lines = [((state - 1) // 2, "down", state) for state in range(1, STATES)]
    for leaf in range(STATES // 2, STATES):
        lines += [(leaf, f"back({chance.randrange(1000)})", chance.randrange(STATES)) for _ in range(30)]
    return aut([*lines, (STATES - 1, "last", 0)])


@pytest.fixture
def model(tmp_path, text):
    path = tmp_path / "tree.aut.gz"
    path.write_bytes(gzip.compress(text.encode(), 1))
    return path


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster


def remote_of(cluster):
    host, port = cluster.address.split(":")
    return Remote(Endpoint(Address(host, int(port)), None))


def test_a_stream_has_the_digest_of_its_text(model, text):
    streamed = model_text(open_source(model, "aut"), "aut")
    assert streamed.text == ""
    assert streamed.digest == model_text(Source("m", text), "aut").digest
    assert "path" not in RunSpec(model=streamed, strategy="handoff").model_dump()["model"]


def test_another_text_is_never_taken_for_the_run_s(model, text):
    streamed = model_text(open_source(model, "aut"), "aut")
    pieces = list(packed(streamed, lambda: None))
    assert len(pieces) > 1
    other = ModelText(name="m", language="aut", text="", stream="0" * 64)
    with pytest.raises(RunError, match="not the text that was submitted"):
        load(source_for(other, [*pieces, b""].__getitem__), "aut")
    model.write_text(text.replace("last", "lost"))
    with pytest.raises(InputError, match="has changed"):
        load(source_for(streamed), "aut")


def test_a_run_outlives_its_file_and_its_hive_and_is_replayed(cluster, model, tmp_path):
    state = tmp_path / "state"
    first = cluster.serve("--state-dir", state)
    holds = cluster.submit(model, "--audit", "--strategy", "handoff")
    violated = cluster.submit(model, "--action", "last", "--strategy", "handoff")
    model.unlink()
    first.kill()
    first.wait()
    second = cluster.serve("--state-dir", state)
    cluster.worker()
    assert cluster.ask_json("result", holds, "--wait")["states"] == STATES
    assert cluster.ask_json("result", violated, "--wait")["violation"]["detail"] == "last"
    assert [path.name for path in state.glob("*.model")] == [f"{violated}.model"]

    second.kill()
    second.wait()
    cluster.serve("--state-dir", state)
    assert cluster.ask("result", violated).returncode == 1
    flip_a_bit(state / f"{violated}.model")
    assert f"{violated}.model is damaged" in cluster.ask("result", violated).stderr
    assert cluster.ask("remove", violated).returncode == 0
    assert not list(state.glob("*.model"))


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[-100] ^= 1
    path.write_bytes(data)


@pytest.mark.slow
def test_a_damaged_model_fails_its_run_by_name_and_is_kept(cluster, model, tmp_path):
    cluster.serve("--state-dir", tmp_path / "state")
    run = cluster.submit(model, "--strategy", "handoff")
    flip_a_bit(path := tmp_path / "state" / f"{run}.model")
    cluster.worker()
    done = cluster.ask("result", run, "--wait")
    assert (done.returncode, f"{path} is damaged" in done.stderr, path.exists()) == (4, True, True)


def test_an_upload_that_no_run_takes_is_deleted(cluster, tmp_path):
    state = tmp_path / "state"
    server = cluster.serve("--state-dir", state)
    piece = bytes(MODEL_PIECE_BYTES)
    spec = RunSpec(model=ModelText(name="m", language="aut", text="", stream="0" * 64), strategy="handoff")
    with remote_of(cluster) as remote:
        remote.ask(Upload(number=0, blocks=[piece]), Uploaded)
        with pytest.raises(InputError, match="out of turn"):
            remote.ask(Upload(number=2, blocks=[piece]), Uploaded)
        with pytest.raises(InputError, match="must be uploaded"):
            remote.ask(Submit(spec=spec), RunReply)
        remote.ask(Upload(number=0, blocks=[piece]), Uploaded)
        assert len(list(state.glob("*.model"))) == 1
    until(lambda: not list(state.glob("*.model")))

    with remote_of(cluster) as remote:
        remote.ask(Upload(number=0, blocks=[piece]), Uploaded)
        server.kill()
        server.wait()
    cluster.serve("--state-dir", state)
    assert not list(state.glob("*.model"))


@pytest.mark.slow
def test_a_search_process_that_is_started_again_reads_the_file(cluster, model):
    check = cluster.start("check", model, "--strategy", "handoff", "--workers", 1, "--audit", "--json")
    search = until(lambda: [pid for pid in children(check.pid) if is_python(pid)])[0]
    os.kill(search, signal.SIGKILL)
    assert check.wait() == 0, check.log.read_text()
    assert json.loads(check.output.read_text())["states"] == STATES


def is_python(pid):
    return "python" in os.path.realpath(f"/proc/{pid}/exe")


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["auto", "handoff", "informed", "swarm"])
def test_every_strategy_finds_a_counterexample_that_replays(model, tmp_path, strategy):
    words = ["check", model, "--action", "last", "--strategy", strategy, "--state-dir", tmp_path / "state"]
    result = hive_json(*words)
    assert result["violation"] == hive_json(*words)["violation"]
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert hive("replay", model, tmp_path / "result.json").returncode == 1


@pytest.mark.slow
def test_a_worker_brings_a_stream_to_a_hive_that_has_only_a_subsystem(cluster, model, tmp_path):
    assert hive("prepare", model, "-o", tmp_path / "sub").returncode == 0
    server = cluster.serve(tmp_path / "sub", "--action", "last", "--json")
    cluster.worker(model)
    assert server.wait() == 1, server.log.read_text()
