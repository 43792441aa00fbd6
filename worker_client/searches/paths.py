"""Rebuilds the counterexample for a finding, backwards through the stored states."""

from protocol.tasks import Finding, PathReport, PathTask
from worker_client.searches.counterexample import Walk, shortened, violation_at
from worker_client.searches.work import Work


def rebuild(work: Work, task: PathTask) -> PathReport:
    walk = walk_from(work, task.finding)
    for runs in work.stored_batches():
        walk.through_runs(runs)
        if walk.arrived:
            break
    return report_of(work, task.finding, walk)


def walk_from(work: Work, finding: Finding) -> Walk:
    work.engine.watch()
    return Walk(work.engine, work.engine.model.decode(finding.state))


def report_of(work: Work, finding: Finding, walk: Walk) -> PathReport:
    """The walk must have arrived at the initial state."""
    path = shortened(work.engine, walk.path())
    return PathReport(violation=violation_at(work.engine, work.settings.properties, finding.kind, path, finding.detail))
