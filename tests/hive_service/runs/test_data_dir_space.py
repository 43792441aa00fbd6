"""The room that a run takes in a data directory: measured in real bytes, and on a file system that fills up."""

import contextlib

import pytest

from protocol.segments import Use, segment_number, series_of, writer_of
from tests.cluster import events, until
from tests.models import write_counters

pytestmark = pytest.mark.slow

HANDOFF = ("--strategy", "handoff")
PROCESSES = 3
VALUES_OF_A, VALUES_OF_B = 251, 16_000
FACTORS = (19, 33, 67, 147, 197)


@pytest.fixture
def model(tmp_path):
    """Most steps change all of the state, so whatever the cuts, many of them leave their region."""
    effects = [f"a = (a * {factor} + 1) % {VALUES_OF_A}, b = (b + a) % {VALUES_OF_B}" for factor in FACTORS]
    steps = ", ".join(f"s -> s {{ effect {effect}; }}" for effect in [*effects, f"a = (a + 1) % {VALUES_OF_A}"])
    path = tmp_path / "scatter.dve"
    path.write_text(f"byte a; int b;\nprocess P {{ state s; init s; trans {steps}; }}\nsystem async;\n")
    return path


def assert_exact(result, copies=1, more_steps=0):
    states = VALUES_OF_A * VALUES_OF_B * copies
    assert (result["verdict"], result["states"]) == ("holds", states)
    assert result["transitions"] == states * (len(FACTORS) + 1 + more_steps)


def sizes(data):
    """By segment. A listing that meets a deletion is incomplete."""
    found = {}
    with contextlib.suppress(FileNotFoundError):
        for path in data.glob("*/*.segment"):
            found[int(path.stem, 16)] = path.stat().st_size
    return found


def is_for_exits(segment):
    return series_of(segment) == series_of(segment_number(writer_of(segment), Use.EXITS, 0))


def watch(cluster, model, folder, *options):
    """A run's result, and many readings of `sizes` from while it ran."""
    daemon = cluster.serve("--state-dir", folder / "state", "--data-dir", folder / "data")
    cluster.worker("--memory=128M", processes=PROCESSES)
    run, readings = cluster.submit(model, *HANDOFF, *options), []

    def has_ended():
        readings.append(sizes(folder / "data"))
        return events(daemon, "run finished") or events(daemon, "run failed")

    until(has_ended, seconds=600)
    return cluster.ask_json("result", run, "--wait"), readings[:-1]


def test_exits_are_reclaimed_while_the_run_goes_on(cluster, model, tmp_path):
    # Exits pile up while one job lasts, which may be a second. A clock beside the model makes the run far longer.
    clock = "process Clock { byte n; state s; init s; trans s -> s { effect n = (n + 1) % 5; }; }\n"
    model.write_text(model.read_text().replace("system async", clock + "system async"))
    result, readings = watch(cluster, model, tmp_path)
    assert_exact(result, copies=5, more_steps=1)
    exits = [{segment: size for segment, size in reading.items() if is_for_exits(segment)} for reading in readings]
    ever = {segment: size for reading in exits for segment, size in reading.items()}
    assert max(sum(reading.values()) for reading in exits) < 0.75 * sum(ever.values())


def test_the_disk_limit_is_one_on_the_bytes_that_are_really_there(cluster, model, tmp_path):
    limit = 12 << 20
    result, readings = watch(cluster, model, tmp_path, "--disk", limit)
    assert (result["verdict"], "--disk" in result["reason"]) == ("inconclusive", True)
    # The Hive hears of blocks in batches, and a worker holds up to 2 MiB for a segment before it writes.
    assert limit / 2 < max(sum(reading.values()) for reading in readings) < limit + PROCESSES * (2 << 20)


def test_a_full_data_directory_gives_a_redone_job_and_an_exact_count(cluster, model, tmp_path):
    cluster.prefix = cluster.mount_tmpfs(tmp_path / "data", "3m").prefix
    daemon = cluster.serve("--state-dir", tmp_path / "state", "--data-dir", tmp_path / "data")
    cluster.worker("--memory=128M", processes=2)
    assert_exact(cluster.ask_json("submit", model, *HANDOFF, "--disk", "1G", "--audit", "--wait"))
    assert "No space left on device" in events(daemon, "states go through the Hive")[0]["reason"]
    load = cluster.ask_json("status")["load"]
    assert min(load["written_bytes"], load["received_bytes"]) > 0


@pytest.mark.parametrize(("view", "cause"), [("data", "No space left on device"), ("elsewhere", "does not see")])
def test_a_run_that_would_fill_the_hive_s_own_disk_too_ends_alone(cluster, model, tmp_path, view, cause):
    cluster.prefix = cluster.mount_tmpfs(tmp_path / "small", "8m").prefix
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", tmp_path / "data"]
    (tmp_path / "data").mkdir()
    assert cluster.start(command=mount).wait() == 0
    cluster.serve("--state-dir", tmp_path / "small" / "state", "--data-dir", tmp_path / "data")
    cluster.worker("--memory=128M", "--data-dir", tmp_path / view, processes=2)
    result = cluster.ask_json("submit", model, *HANDOFF, "--disk", "1G", "--wait")
    assert "the Hive's own disk" in result["reason"] and cause in result["reason"]
    assert cluster.ask_json("submit", write_counters(tmp_path, 3, 60), *HANDOFF, "--wait")["states"] == 60**3
