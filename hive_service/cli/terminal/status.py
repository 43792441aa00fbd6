"""What `hive status` prints: a Hive's runs, workers and load, or one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hive_service import wording
from hive_service.cli.terminal.result import print_requirements, print_summary
from hive_service.streams import say, say_json, say_table
from hive_service.wording import printable

if TYPE_CHECKING:
    from protocol.status import HiveStatus, Load, Progress, RunStatus, WorkerStatus

_PATHS = {"data-dir": "the data directory", "hive": "the Hive", None: "-"}


def print_status(status: HiveStatus | RunStatus, as_json: bool) -> None:
    from protocol.status import RunStatus

    if as_json:
        say_json(status)
    elif isinstance(status, RunStatus):
        _print_run(status)
    else:
        _print_runs(status.runs)
        _print_workers(status.workers)
        _print_detours(status.workers)
        # A Hive of release 0.1.0 measures nothing.
        if status.load.processor_seconds:
            _print_load(status.load)


def _print_runs(runs: list[RunStatus]) -> None:
    say("Runs:" if runs else "No runs. Queue one with `hive submit`.")
    if runs:
        heading = ("run", "model", "status", "strategy", "states explored", "time")
        say_table([heading, *map(_run_row, runs)], numbers={4, 5})


def _run_row(run: RunStatus) -> list[str]:
    figures = run.result or run.progress
    return [
        printable(run.run),
        printable(run.model or "-"),
        run.result.verdict if run.result else run.state,
        printable(figures.strategy) if figures else "-",
        f"{figures.explored_states:,}" if figures else "-",
        wording.duration(run.seconds),
    ]


def _print_workers(workers: list[WorkerStatus]) -> None:
    say("Workers:" if workers else "No workers. Start some with `hive worker`.")
    rows = [
        (
            printable(worker.name),
            printable(worker.address),
            printable(worker.run or "idle"),
            f"{worker.threads:,}",
            f"{worker.jobs:,}",
            f"{worker.explored_states:,}",
            wording.size(worker.peak_bytes),
            _PATHS[worker.path],
        )
        for worker in workers
    ]
    if rows:
        figures = ("threads", "jobs done", "states explored", "peak memory")
        say_table([("worker", "address", "on run", *figures, "states go through"), *rows], numbers={3, 4, 5, 6})


def _print_detours(workers: list[WorkerStatus]) -> None:
    names_by_reason: dict[str, list[str]] = {}
    for worker in workers:
        if worker.detour is not None:
            names_by_reason.setdefault(worker.detour, []).append(worker.name)
    if names_by_reason:
        say("Not using the data directory:")
    for reason, (first, *others) in names_by_reason.items():
        who = f"{first} and {len(others):,} more" if others else first
        say(printable(f"  {who}: {reason}"))


def _print_load(load: Load) -> None:
    size = wording.size
    say("Load:")
    rows = [
        ("the Hive is busy", f"{load.busy:.0%} of the last ten seconds"),
        ("workers wait for a job", f"{load.waiting:.0%} of the last ten seconds"),
        ("through the data directory", f"{size(load.written_bytes)} of states written, {size(load.read_bytes)} read"),
        ("through the Hive", f"{size(load.received_bytes)} of states received, {size(load.sent_bytes)} sent"),
    ]
    say_table(rows, heading=False)


def _print_run(run: RunStatus) -> None:
    say(f"Run {printable(run.run)}: {run.state}.")
    if run.result is not None:
        print_summary(run.result)
        print_requirements(run.result.requirements)
        if run.result.violation is not None:
            say(f"`hive result {printable(run.run)}` prints the counterexample.")
        return
    rows = [("model", run.model or "-"), ("time", wording.duration(run.seconds))]
    if run.failure is not None:
        rows += [("" if number else "error", line) for number, line in enumerate(run.failure.error.split("\n"))]
    elif run.progress is not None:
        rows += _progress_rows(run.progress)
    say_table([(name, printable(value)) for name, value in rows], heading=False)


def _progress_rows(progress: Progress) -> list[tuple[str, str]]:
    subsystem = f", subsystem {', '.join(progress.subsystem)}" if progress.subsystem else ""
    threads = f", with {progress.threads:,} threads in all" if progress.threads > progress.workers else ""
    return [
        ("strategy", progress.strategy + subsystem),
        ("states", f"{'' if progress.strategy == 'handoff' else 'about '}{progress.states:,} so far"),
        ("work", f"{wording.counted(progress.explored_states, 'state')} explored"),
        *(
            [("deciding", f"{progress.passes.requirement}: {wording.pass_line(progress.passes)}")]
            if progress.passes
            else []
        ),
        (
            "jobs",
            f"{progress.jobs:,} begun so far; {progress.leased_jobs:,} with a worker, {progress.open_jobs:,} waiting",
        ),
        ("workers", f"{progress.workers:,}{threads}"),
        ("memory", f"{wording.size(progress.peak_worker_bytes)} in the largest search process"),
        ("disk", f"{wording.size(progress.stored_bytes)} of stored states"),
        *(("note", note) for note in progress.notes),
    ]
