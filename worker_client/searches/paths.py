"""Rebuilds the counterexample for a finding: along its swarm trace, or backwards through the stored regions."""

from protocol.jobs import PathReport, PathTask
from worker_client.searches.counterexample import Walk, shortened, violation_at
from worker_client.searches.layers import open_layer
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut


def rebuild(work: Work, actions: ActionCut | None, task: PathTask) -> PathReport:
    engine = work.engine
    engine.watch()
    walk = Walk(engine, engine.model.decode(task.finding.state))
    if task.trace is not None and actions is not None:
        _along(work, actions, task.trace, walk)
    else:
        for states in work.stored():
            walk.through(states)
            if walk.arrived:
                break
    path = shortened(engine, walk.path())
    return PathReport(violation=violation_at(engine, work.settings.properties, task.finding.kind, path))


def _along(work: Work, actions: ActionCut, trace: list[int], walk: Walk) -> None:
    """Go forward as far as the layer that holds the finding, keeping only entry sets, and search each again."""
    engine = work.engine
    entry_sets = [work.blocks.pack(engine.initial)]
    for symbol in [*trace, None]:
        with open_layer(engine, actions, work.blocks.unpack(entry_sets[-1])) as (layer, exits):
            while layer.pending and layer.find(walk.head) is None:
                layer.search(actions.cut, exits.take, most=1 << 14)
                engine.tick()
            if layer.find(walk.head) is not None or symbol is None or symbol not in exits:
                entry_sets.pop()
                walk.through_set(layer)
                break
            entry_sets.append(work.blocks.pack(exits[symbol].read()))
    while entry_sets and not walk.arrived:
        with open_layer(engine, actions, work.blocks.unpack(entry_sets.pop())) as (layer, _):
            layer.search(actions.cut)
            walk.through_set(layer)
