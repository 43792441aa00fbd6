"""What `hive status` prints: a Hive's runs and workers, or one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from hive_service import wording
from hive_service.cli.terminal.streams import say, say_json, say_table
from hive_service.wording import printable

if TYPE_CHECKING:
    from protocol.status import HiveStatus, Progress, RunStatus, WorkerStatus


def print_status(status: HiveStatus | RunStatus, as_json: bool) -> None:
    from protocol.status import RunStatus

    if as_json:
        say_json(status)
    elif isinstance(status, RunStatus):
        _print_run(status)
    else:
        _print_runs(status.runs)
        _print_workers(status.workers)


def _print_runs(runs: list[RunStatus]) -> None:
    say("Runs:" if runs else "No runs. Queue one with `hive submit`.")
    if runs:
        say_table([("run", "model", "state", "strategy", "explored", "time"), *map(_run_row, runs)], numbers={4, 5})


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
            f"{worker.jobs:,}",
            f"{worker.explored_states:,}",
            wording.size(worker.peak_bytes),
        )
        for worker in workers
    ]
    if rows:
        say_table([("worker", "address", "run", "jobs", "explored", "memory"), *rows], numbers={3, 4, 5})


def _print_run(run: RunStatus) -> None:
    say(f"Run {printable(run.run)}: {run.state}.")
    if run.result is not None:
        say(wording.sentence(run.result), run.result.verdict)
        rows = wording.summary(run.result) + [("note", note) for note in run.result.notes]
    else:
        rows = [("model", run.model or "-"), ("time", wording.duration(run.seconds))]
        if run.failure is not None:
            rows += [("" if number else "error", line) for number, line in enumerate(run.failure.error.split("\n"))]
        elif run.progress is not None:
            rows += _progress_rows(run.progress)
    say_table([(name, printable(value)) for name, value in rows], heading=False)
    if run.result is not None and run.result.violation is not None:
        say(f"`hive result {printable(run.run)}` prints the counterexample.")


def _progress_rows(progress: Progress) -> list[tuple[str, str]]:
    subsystem = f", subsystem {', '.join(progress.subsystem)}" if progress.subsystem else ""
    return [
        ("strategy", progress.strategy + subsystem),
        ("states", f"{'' if progress.strategy == 'handoff' else 'about '}{progress.states:,} so far"),
        ("work", f"{wording.counted(progress.explored_states, 'state')} explored"),
        ("jobs", f"{progress.jobs:,} begun, {progress.leased_jobs:,} leased, {progress.open_jobs:,} open"),
        ("workers", f"{progress.workers:,}"),
        ("memory", f"{wording.size(progress.peak_worker_bytes)} in the largest search process"),
        *(("note", note) for note in progress.notes),
    ]
