from hive_service.cli.terminal import print_status
from protocol.results import Failure
from protocol.status import HiveStatus
from tests.hive_service.samples import CONTROLS, StagedHive, finished, running, violated


def test_a_hive_shows_a_row_for_each_run_and_worker(capsys):
    print_status(StagedHive(running(explored_states=5000), finished(violated(), run="2")).status(), as_json=False)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["1", "abp.dve", "running", "informed", "5,000", "1.0", "s"] in rows
    assert ["2", "abp.dve", "violated", "informed", "0", "9.0", "s"] in rows
    assert ["node-1", "127.0.0.1", "1", "1", "7", "9", "99", "B", "-"] in rows


def test_a_hive_shows_its_load_and_the_path_of_each_worker_s_states(capsys):
    hive = StagedHive(running())
    hive.add_worker("near", "data-dir")
    for name in ("far-1", "far-2", "far-3"):
        hive.add_worker(name, "hive", f"it is not mounted{CONTROLS}")
    print_status(hive.status(), as_json=False)
    printed = capsys.readouterr().out
    assert printed.replace("\n", "").isprintable()
    assert printed.count("far-1 and 2 more: it is not mounted") == 1
    assert {
        "near 127.0.0.1 1 1 7 9 99 B the data directory",
        "far-1 127.0.0.1 1 1 7 9 99 B the Hive",
        "the Hive is busy 25% of the last ten seconds",
        "workers wait for a job 50% of the last ten seconds",
        "through the data directory 3 B of states written, 4 B read",
        "through the Hive 1 B of states received, 2 B sent",
    } <= {" ".join(line.split()) for line in printed.splitlines()}


def test_an_empty_hive_says_what_to_do_next(capsys):
    print_status(HiveStatus(runs=[], workers=[]), as_json=False)
    printed = capsys.readouterr().out
    assert "hive submit" in printed
    assert "hive worker" in printed
    assert "Load" not in printed


def test_a_failed_run_shows_its_error(capsys):
    print_status(running().model_copy(update={"state": "failed", "failure": Failure(error="disk full")}), False)
    assert "disk full" in capsys.readouterr().out


def test_names_from_elsewhere_stay_text(capsys):
    run = running(model=CONTROLS, notes=[CONTROLS], subsystem=[CONTROLS])
    print_status(run, as_json=False)
    print_status(StagedHive(run, worker=CONTROLS).status(), as_json=False)
    assert capsys.readouterr().out.replace("\n", "").isprintable()


def test_json_reads_back_as_the_same_status(capsys):
    status = StagedHive(running()).status()
    print_status(status, as_json=True)
    assert HiveStatus.model_validate_json(capsys.readouterr().out) == status
