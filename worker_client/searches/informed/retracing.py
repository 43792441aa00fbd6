"""Rebuilds the counterexample for a finding along its swarm trace."""

from protocol.strategies.informed import RetraceTask
from protocol.tasks import PathReport
from worker_client.searches.counterexample import Walk
from worker_client.searches.informed.layers import open_layer
from worker_client.searches.paths import report_of, walk_from
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut


def retrace(work: Work, actions: ActionCut, task: RetraceTask) -> PathReport:
    walk = walk_from(work, task.finding)
    _along(work, actions, task.trace, walk)
    return report_of(work, task.finding, walk)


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
