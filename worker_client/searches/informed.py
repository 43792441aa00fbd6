"""The informed searches: the paper's ISS along a swarm trace (F2), and single layers for a Hive that merges."""

from collections import OrderedDict
from collections.abc import Iterable

from protocol.errors import RunError
from protocol.jobs import Branch, Layer, LayersReport, LayersTask, Overflow, TraceReport, TraceTask
from worker_client.engine.engine import Engine
from worker_client.engine.states import CHUNK_BYTES, StateSet
from worker_client.searches.known import KnownStates
from worker_client.searches.layers import Exits, open_layer
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut

_SPARE_BYTES = 64 << 20
_ENTRY_OVERHEAD = 200
_SKIPPED = Layer(fingerprint=b"", states=0, exits=[])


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
                for chunk in step.chunks():
                    closed.add(chunk)
        closed.fingerprint(sketch=True)
        work.send_visits(closed)
    return TraceReport(enabled=enabled)


def _search_position(work: Work, actions: ActionCut, closed: StateSet, wanted: int | None) -> tuple[set[int], StateSet]:
    symbols, step = set(), StateSet(work.engine)

    def take(group: int, states: bytes) -> None:
        symbol = actions.symbol(group, states)
        symbols.add(symbol)
        if symbol == wanted:
            step.add(states)

    work.search(closed, actions.cut, take)
    return symbols, step


class EntrySets:
    """The entry sets that a worker holds, by fingerprint. Those of open branches are the last to go."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._open: OrderedDict[bytes, bytes] = OrderedDict()
        self._spare: OrderedDict[bytes, bytes] = OrderedDict()
        self._spare_bytes = 0

    def get(self, fingerprint: bytes) -> bytes | None:
        if not fingerprint:
            return self._engine.initial
        return self._open.get(fingerprint) or self._spare.get(fingerprint)

    def keep(self, fingerprint: bytes, states: bytes) -> None:
        if self.get(fingerprint) is None:
            self._open[fingerprint] = states
            self._resize(states, 1)

    def retire(self, fingerprints: Iterable[bytes]) -> None:
        """These are of use only to shorten a replay."""
        for fingerprint in fingerprints:
            if states := self._open.pop(fingerprint, None):
                self._spare[fingerprint] = states
                self._spare_bytes += len(states) + _ENTRY_OVERHEAD
        while self._spare_bytes > _SPARE_BYTES:
            self.drop_one()

    def drop_one(self) -> bool:
        if self._spare:
            states = self._spare.popitem(last=False)[1]
            self._spare_bytes -= len(states) + _ENTRY_OVERHEAD
        elif self._open:
            states = self._open.popitem(last=False)[1]
        else:
            return False
        self._resize(states, -1)
        return True

    def _resize(self, states: bytes, sign: int) -> None:
        self._engine.native.used += sign * (len(states) + _ENTRY_OVERHEAD)


class Visits:
    """The states of a job's layers, for an audit. Small layers share a block."""

    def __init__(self, work: Work) -> None:
        self._work, self._unsent = work, bytearray()

    def add(self, layer: StateSet) -> None:
        if self._work.settings.audit:
            for chunk in layer.chunks():
                if len(self._unsent) + len(chunk) > CHUNK_BYTES:
                    self.send()
                self._unsent += chunk

    def send(self) -> None:
        if self._unsent:
            self._work.send(bytes(self._unsent))
            self._unsent.clear()
            self._work.tick()


class LayerSearch:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.entry_sets = EntrySets(engine)
        self._known = KnownStates(engine)
        self._actions: ActionCut | None = None

    def run(self, work: Work, actions: ActionCut, task: LayersTask) -> LayersReport | Overflow:
        if actions is not self._actions:
            # A search with another subsystem starts afresh: the open exits of the earlier layers are gone.
            self._known.drop()
            self._actions = actions
        self.entry_sets.retire(task.forget)
        layers: list[Layer | None] = []
        found_in, visits = None, Visits(work)
        for number, branch in enumerate(task.branches):
            if work.explored > task.enough:
                break
            entries = self._entries(work, actions, branch)
            if entries is None:
                layers.append(None)
                continue
            layer = _SKIPPED if self._known.include(entries) else self._search(work, actions, task, entries, visits)
            if work.finding and found_in is None:
                found_in = number
            if work.halted:
                break
            if layer is None:
                return Overflow(reason=f"one layer has more than {task.limit:,} states")
            layers.append(layer)
            self.entry_sets.retire([branch.steps[-1][1] if branch.steps else branch.start])
        visits.send()
        return LayersReport(layers=layers, found_in=found_in)

    def drop_one(self) -> bool:
        """Give back some memory, if there is any to give."""
        return self._known.drop() or self.entry_sets.drop_one()

    def _search(self, work: Work, actions: ActionCut, task: LayersTask, entries: bytes, visits: Visits) -> Layer | None:
        """`None` where a violation or the task's limit has cut the layer short."""
        work.watch()
        with open_layer(self._engine, actions, entries) as (layer, exits):
            work.search(layer, actions.cut, exits.take, task.limit)
            if work.halted or layer.pending:
                return None
            visits.add(layer)
            listed = self._keep(exits, task.skip_known)
            searched = Layer(fingerprint=layer.fingerprint(sketch=True), states=len(layer), exits=listed)
            if task.skip_known:
                self._known.learn(layer)
            return searched

    def _entries(self, work: Work, actions: ActionCut, branch: Branch) -> bytes | None:
        """The branch's entry set, recomputed from the nearest one on its way that is held."""
        way = [branch.start, *(fingerprint for _, fingerprint in branch.steps)]
        start = next((i for i in reversed(range(len(way))) if self.entry_sets.get(way[i])), None)
        if start is None:
            return None
        entries = self.entry_sets.get(way[start]) or b""
        for symbol, fingerprint in branch.steps[start:]:
            self._engine.watch()
            with open_layer(self._engine, actions, entries) as (layer, exits):
                work.search(layer, actions.cut, exits.take)
                entries = exits[symbol].read() if symbol in exits else b""
                if (symbol, fingerprint) not in self._keep(exits):
                    raise RunError("two workers disagree on the states after one swarm trace; check their releases")
        return entries

    def _keep(self, exits: Exits, skip_known: bool = False) -> list[tuple[int, bytes]]:
        listed = []
        for symbol, exit_set in sorted(exits.items()):
            states = exit_set.read()
            if not (skip_known and self._known.include(states)):
                listed.append((symbol, exit_set.fingerprint()))
                self.entry_sets.keep(listed[-1][1], states)
            exit_set.close()
        exits.clear()
        self._engine.settle()
        return listed
