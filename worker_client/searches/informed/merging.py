"""Searches single layers, for a Hive that merges."""

from protocol.errors import RunError
from protocol.strategies.informed import Branch, Layer, LayersReport, LayersTask
from protocol.tasks import Overflow
from worker_client.engine.engine import Engine
from worker_client.engine.states import CHUNK_BYTES, StateSet
from worker_client.searches.informed.entry_sets import EntrySets
from worker_client.searches.informed.known import KnownStates
from worker_client.searches.informed.layers import Exits, open_layer
from worker_client.searches.work import Work
from worker_client.subsystem.actions import ActionCut

_SKIPPED = Layer(fingerprint=b"", states=0, exits=[])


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
        self._entry_sets = EntrySets(engine)
        self._known = KnownStates(engine)
        self._actions: ActionCut | None = None

    def run(self, work: Work, actions: ActionCut, task: LayersTask) -> LayersReport | Overflow:
        if actions is not self._actions:
            # A search with another subsystem starts afresh: the open exits of the earlier layers are gone.
            self._known.drop()
            self._actions = actions
        self._entry_sets.retire(task.forget)
        layers: list[Layer | None] = []
        found_in, visits = None, Visits(work)
        for number, branch in enumerate(task.branches):
            if work.explored > task.enough:
                break
            work.branch = number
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
            self._entry_sets.retire([branch.steps[-1][1] if branch.steps else branch.start])
        visits.send()
        return LayersReport(layers=layers, found_in=found_in)

    def drop_one(self) -> bool:
        """Give back some memory, if there is any to give."""
        return self._known.drop() or self._entry_sets.drop_one()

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
        start = next((i for i in reversed(range(len(way))) if self._entry_sets.get(way[i])), None)
        if start is None:
            return None
        entries = self._entry_sets.get(way[start]) or b""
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
                self._entry_sets.keep(listed[-1][1], states)
            exit_set.close()
        exits.clear()
        self._engine.settle()
        return listed
