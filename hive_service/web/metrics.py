"""A Hive's status in the text format of Prometheus."""

from collections.abc import Iterable, Mapping

from hive_service.wording import printable
from protocol.status import HiveStatus

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Name, type, the field of `Progress`, and meaning. Only running runs have these, which bounds the number of series.
_PER_RUN = (
    ("run_states", "gauge", "states", "Distinct states so far: exact under handoff, else an estimate."),
    ("run_explored_states_total", "counter", "explored_states", "State expansions, replays included."),
    ("run_jobs_total", "counter", "jobs", "Jobs handed out."),
    ("run_open_jobs", "gauge", "open_jobs", "Jobs that wait for a worker."),
    ("run_leased_jobs", "gauge", "leased_jobs", "Jobs that a worker holds."),
    ("run_workers", "gauge", "workers", "Search processes on the run."),
    ("run_threads", "gauge", "threads", "Threads of the search processes on the run."),
    ("run_peak_worker_bytes", "gauge", "peak_worker_bytes", "Largest resident size of a search process."),
    ("run_stored_bytes", "gauge", "stored_bytes", "Stored states, in the data directory and with the Hive."),
)
# The same, with the fields of `Load`.
_LOAD = (
    ("busy_ratio", "gauge", "busy", "Share of one core that the Hive used in the last ten seconds."),
    ("waiting_ratio", "gauge", "waiting", "Share of the last ten seconds in which the workers on a run had no job."),
    ("processor_seconds_total", "counter", "processor_seconds", "Processor time of the Hive."),
    ("waiting_seconds_total", "counter", "waiting_seconds", "Time on a run with no job, summed over the workers."),
)


def render(status: HiveStatus) -> str:
    states = [run.state for run in status.runs]
    verdicts = [run.result.verdict for run in status.runs if run.result is not None]
    by_state = [({"state": state}, states.count(state)) for state in ("queued", "running", "finished", "failed")]
    by_verdict = [({"verdict": verdict}, verdicts.count(verdict)) for verdict in ("holds", "violated", "inconclusive")]
    busy = sum(worker.leases > 0 for worker in status.workers)
    threads = sum(worker.threads for worker in status.workers)
    running = [run for run in status.runs if run.state == "running" and run.progress is not None]
    labelled = [({"run": run.run, "model": run.model or ""}, run) for run in running]
    families = [
        _family("runs", "gauge", "Runs, by state.", by_state),
        _family("verdicts", "gauge", "Finished runs, by verdict.", by_verdict),
        _family("workers", "gauge", "Connected search processes.", [({}, len(status.workers))]),
        _family("threads", "gauge", "Threads of the connected search processes.", [({}, threads)]),
        _family("busy_workers", "gauge", "Search processes that hold a job.", [({}, busy)]),
        _family("run_seconds", "gauge", "Time spent running.", [(labels, run.seconds) for labels, run in labelled]),
    ]
    for name, kind, field, meaning in _PER_RUN:
        samples = [(labels, getattr(run.progress, field)) for labels, run in labelled]
        families.append(_family(name, kind, meaning, samples))
    return "".join(families + _load_families(status))


def _load_families(status: HiveStatus) -> list[str]:
    load, paths = status.load, [worker.path for worker in status.workers]
    by_path = [({"path": path}, paths.count(path)) for path in ("data-dir", "hive")]
    detours = sum(worker.detour is not None for worker in status.workers)
    stored = [({"path": "data-dir"}, load.written_bytes), ({"path": "hive"}, load.received_bytes)]
    loaded = [({"path": "data-dir"}, load.read_bytes), ({"path": "hive"}, load.sent_bytes)]
    return [
        *(_family(name, kind, meaning, [({}, getattr(load, field))]) for name, kind, field, meaning in _LOAD),
        _family("written_bytes_total", "counter", "States that workers have stored, by path.", stored),
        _family("read_bytes_total", "counter", "Stored states that workers were given, by path.", loaded),
        _family("path_workers", "gauge", "Search processes on a run, by the path of their states.", by_path),
        _family("detoured_workers", "gauge", "Search processes that cannot use the data directory.", [({}, detours)]),
    ]


def _family(name: str, kind: str, meaning: str, samples: Iterable[tuple[Mapping[str, str], float]]) -> str:
    text = f"# HELP hive_{name} {meaning}\n# TYPE hive_{name} {kind}\n"
    for labels, value in samples:
        pairs = ",".join(f'{label}="{_escaped(content)}"' for label, content in labels.items())
        text += f"hive_{name}{{{pairs}}} {value}\n" if pairs else f"hive_{name} {value}\n"
    return text


def _escaped(text: str) -> str:
    return printable(text).replace("\\", "\\\\").replace('"', '\\"')
