"""The strategy that `auto` takes, for a model and a cluster."""

import pytest

from protocol.results import Properties
from tests.models import engine_of
from worker_client.searches.explore import probe
from worker_client.subsystem.probe import choose
from worker_client.subsystem.speed import Cluster

# Each could loop, as far as its control graph shows, but none does.
CLIMBERS = "".join(
    f"byte n{i}; process P{i} {{ state s; init s; trans s -> s {{ guard n{i} < 9; effect n{i} = n{i} + 1; }}; }}"
    for i in range(9)
)
# One long line of states, which no subsystem divides into jobs that can run side by side.
LINE = "int a, b; process P { state s; init s; trans s -> s { effect a = (a + 1) % 9000, b = (b + 1) % 8999; }; }"


def chosen(text, cluster, named=()):
    engine = engine_of(text + " system async;")
    return choose(engine, probe(engine, Properties(deadlock=False), True), None, list(named), cluster)


def test_many_workers_with_no_data_directory_get_informed_and_a_reason():
    choice = chosen(CLIMBERS, Cluster(200, has_data_directory=False))
    assert choice.strategy == "informed"
    assert "on 200 workers: with no data directory" in choice.notes[0]
    assert choice.fallback.subsystems == []


@pytest.mark.parametrize("cluster", [Cluster(200, True), Cluster(8, False), Cluster(None, False)])
def test_a_cluster_that_leaves_the_hive_room_gets_handoff(cluster):
    assert chosen(CLIMBERS, cluster).strategy == "handoff"


def test_a_named_subsystem_is_kept():
    choice = chosen(CLIMBERS, Cluster(200, has_data_directory=False), ["n0", "n1", "n2"])
    assert choice.components == ["n0", "n1", "n2"]


def test_a_model_with_tiny_layers_gets_handoff_on_any_cluster():
    assert chosen(LINE, Cluster(200, has_data_directory=False)).strategy == "handoff"
