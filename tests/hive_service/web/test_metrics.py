from hive_service.web.metrics import render
from tests.hive_service.samples import StagedHive, running


def test_metrics_give_the_load_and_the_bytes_and_workers_on_each_path():
    hive = StagedHive(running())
    hive.add_worker("near-1", "data-dir")
    hive.add_worker("near-2", "data-dir")
    hive.add_worker("far", "hive", "it is not mounted")
    assert {
        "hive_busy_ratio 0.25",
        "hive_waiting_ratio 0.5",
        'hive_written_bytes_total{path="hive"} 1',
        'hive_read_bytes_total{path="hive"} 2',
        'hive_written_bytes_total{path="data-dir"} 3',
        'hive_read_bytes_total{path="data-dir"} 4',
        'hive_path_workers{path="data-dir"} 2',
        'hive_path_workers{path="hive"} 1',
        "hive_detoured_workers 1",
    } <= set(render(hive.status()).splitlines())
