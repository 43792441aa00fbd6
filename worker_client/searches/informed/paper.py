"""The paper's informed swarm search along one swarm trace (its F2)."""

from protocol.strategies.informed import TraceReport, TraceTask
from worker_client.engine.cuts import Exits
from worker_client.engine.states import StateSet
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut


def search_trace(work: Work, actions: ActionCut, task: TraceTask) -> TraceReport:
    """As in the paper, states seen at an earlier position are not searched again, which ends every loop."""
    engine, enabled = work.engine, []
    work.watch()
    with StateSet(engine, engine.initial) as closed:
        for symbol in [*task.trace, None]:
            symbols, step = _search_position(work, actions, closed, symbol)
            if work.halted:
                break
            enabled.append(sorted(symbols))
            if symbol not in symbols:
                break
            with step:
                for runs in step.batches():
                    closed.add(*runs)
        closed.fingerprint(sketch=True)
        work.send_visits(closed)
    return TraceReport(enabled=enabled)


def _search_position(work: Work, actions: ActionCut, closed: StateSet, wanted: int | None) -> tuple[set[int], StateSet]:
    symbols: set[int] = set()
    step = StateSet(work.engine)

    def take(exits: Exits) -> None:
        named = [(actions.symbol(group, states), states) for group, states in exits]
        symbols.update(symbol for symbol, _ in named)
        step.add(*(states for symbol, states in named if symbol == wanted))

    work.search(closed, actions.cut, take)
    return symbols, step
