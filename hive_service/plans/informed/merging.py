"""The informed strategy with merging: one layer per open prefix, and no work for a prefix whose future is known.

Two prefixes with equal entry sets, or with equal layers, have equal futures, so the later one's range is pruned.
That is sound, because the union of the accepted layers is then closed under successors. It needs three things:

- Fingerprints come only from accepted feedback, and a prefix that others were merged into is never dropped: if
  its lease is lost, it is offered again.
- Entry sets and layers are kept apart. A layer with no inner moves equals its own entry set, and is no duplicate.
- Under a bound, a prefix covers only those that are at least as long, and workers skip nothing.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hive_service.plans.informed.numbering import Numbering, Prefix
from hive_service.plans.informed.traces import Informed
from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Offer, Ticket
from protocol.jobs import Feedback
from protocol.segments import BlockRef
from protocol.status import Span
from protocol.strategies import Selection
from protocol.strategies.informed import Branch, Layer, LayersReport, LayersTask
from protocol.subsystem import Subsystem

# Layers go out in batches, to spread the cost of a round trip. A job takes the Hive as long as a thousand states take
# a worker, and the whole crew shares that time, so a batch grows with the crew.
_BATCH_STATES = 40_000
_BATCH_STATES_PER_WORKER = 4000
_BATCH_LAYERS = 200
# An idle worker takes over another's prefix only while replays stay below this share of all work.
_REPLAY_SHARE = 0.1
_STEAL_CANDIDATES = 8
_FEW_HOLDERS = 4


@dataclass(eq=False, slots=True)
class FeasiblePrefix:
    """A prefix that is known to be feasible. `prefix` is dropped once its layer is accepted."""

    id: int
    parent: "FeasiblePrefix | None"
    symbol: int
    entry: bytes
    depth: int
    prefix: Prefix | None
    priority: float
    # The states that a replay from the initial state expands before it gets here.
    distance: int
    # Tuples where they are short, because a run may have millions of nodes.
    holders: tuple[int, ...] | set[int] = ()
    children: "tuple[FeasiblePrefix, ...]" = ()

    def add_holder(self, worker: int) -> None:
        if isinstance(self.holders, set):
            self.holders.add(worker)
        else:
            self.holders = (*self.holders, worker) if len(self.holders) < _FEW_HOLDERS else {*self.holders, worker}

    def drop_holder(self, worker: int) -> None:
        if worker in self.holders:
            self.holders = set(self.holders) - {worker}


class Merging(Informed):
    """A ticket lists node ids, which count up in the order of accepted feedback."""

    depth = 2

    def __init__(self, subsystem: Subsystem, seed: int, selection: Selection, layer_limit: int | None = None) -> None:
        super().__init__(subsystem, seed)
        self._depth_weight = {"random": 0, "shortest": 1, "longest": -1}[selection]
        self._layer_limit = layer_limit
        self.skip_known = False
        self._nodes: list[FeasiblePrefix] = []
        self._waiting: dict[int, FeasiblePrefix] = {}
        self._leased: dict[int, FeasiblePrefix] = {}
        self._entries: dict[bytes, FeasiblePrefix] = {}
        # The length of the shortest accepted prefix with each layer, and the layers that only the bound ended.
        self._layers: dict[bytes, int] = {}
        self._cut: set[bytes] = set()
        # Heaps of waiting nodes, which may also list nodes that no longer wait: per worker those that it holds,
        # and all of them by distance.
        self._own: dict[int, list[tuple[float, int]]] = defaultdict(list)
        self._nearest: list[tuple[int, int]] = []
        self._forgettable: dict[int, list[bytes]] = defaultdict(list)
        self._favoured: set[int] = set()
        # Accepted layers, their states, and the states that replays have cost.
        self.searched = self.layer_states = self._replayed = 0
        # The largest of those layers, and the states that the run's earlier subsystems have cost.
        self.largest = self.earlier_states = 0
        self._wait(self._node(None, 0, b"", 0, self.first.root, 0))

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        own, nodes = self._own[worker], list[FeasiblePrefix]()
        batch_states = _BATCH_STATES + _BATCH_STATES_PER_WORKER * crew
        most = min(_BATCH_LAYERS, batch_states // self.mean_layer, len(self._waiting) // crew)
        while own and len(nodes) < max(1, most):
            node = self._waiting.get(heapq.heappop(own)[1])
            if node and worker in node.holders:
                nodes.append(self._lease(node))
        if not nodes and idle and (node := self._to_replay(worker, crew)):
            nodes.append(self._lease(node))
        if not nodes:
            return None
        task = LayersTask(
            branches=[_branch(node, worker) for node in nodes],
            forget=self._forgettable.pop(worker, []),
            limit=self._layer_limit,
            enough=2 * batch_states,
            skip_known=self.skip_known and self.bound is None,
            refined=self.refined,
        )
        return Offer(task, [node.id for node in nodes], key=nodes[0].id, searches=len(nodes))

    def withdraw(self, ticket: Ticket) -> None:
        for number in ticket:
            if node := self._leased.pop(number, None):
                self._wait(node)

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        report = feedback.report
        assert isinstance(report, LayersReport)
        nodes = [self._leased.get(number) or self._waiting[number] for number in ticket]
        if len(report.layers) > len(nodes) or not (report.layers or feedback.finding):
            raise BadFeedback(f"the feedback has {len(report.layers)} layers for {len(nodes)} branches")
        if any(finding.branch >= len(nodes) for finding in feedback.listed):
            raise BadFeedback("a listed finding lies in none of the feedback's branches")
        self.listed_traces = {
            one.branch: [step.symbol for step in _way_to(nodes[one.branch])] for one in feedback.listed
        }
        if feedback.finding is not None:
            if report.found_in is None or report.found_in >= len(nodes):
                raise BadFeedback("the feedback's finding lies in none of its branches")
            self.finding_trace = [step.symbol for step in _way_to(nodes[report.found_in])]
        for node, layer in zip(nodes, report.layers, strict=False):
            if layer is not None and node.prefix is not None:
                if len(dict(layer.exits)) != len(layer.exits):
                    raise BadFeedback("a layer lists one action twice")
                self._check_fit(node.prefix, dict(layer.exits))

        for node, layer in zip(nodes, report.layers, strict=False):
            if layer is not None:
                self._accept_layer(node, layer, holder and holder.worker)
            elif holder is not None:
                node.drop_holder(holder.worker)
        self.withdraw(ticket)

    def forget(self, worker: int) -> None:
        self._own.pop(worker, None)
        self._forgettable.pop(worker, None)
        for node in (*self._waiting.values(), *self._leased.values()):
            node.drop_holder(worker)

    def favoured(self) -> set[int]:
        favoured, self._favoured = self._favoured, set()
        return favoured

    def open_jobs(self) -> int:
        return len(self._waiting)

    def shortfall(self) -> str | None:
        return self._cut_short() if self._cut else None

    def strip(self) -> list[Span]:
        return self._strip(node.prefix for node in self._leased.values() if node.prefix)

    def checkpoint(self) -> Checkpoint:
        open_prefixes = [(node.id, node.prefix) for node in (*self._waiting.values(), *self._leased.values())]
        return super().checkpoint() | {
            "nodes": [(n.parent and n.parent.id, n.symbol, n.entry, n.depth, n.distance) for n in self._nodes],
            "open": [
                (number, p.numbering.id, p.state, p.room, hex(p.start), hex(p.end)) for number, p in open_prefixes if p
            ],
            "layers": list(self._layers.items()),
            "cut": list(self._cut),
            "searched": (self.searched, self.layer_states, self.largest, self.earlier_states),
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        super().resume(checkpoint)
        self._nodes, self._entries, self._waiting, self._nearest = [], {}, {}, []
        for parent, symbol, entry, depth, distance in checkpoint["nodes"]:
            self._node(None if parent is None else self._nodes[parent], symbol, entry, depth, None, distance)
        for number, numbering, state, room, start, end in checkpoint["open"]:
            node = self._nodes[number]
            node.prefix = Prefix(self._numberings[numbering], state, node.depth, room, int(start, 16), int(end, 16))
            self._wait(node)
        self._layers, self._cut = dict(checkpoint["layers"]), set(checkpoint["cut"])
        self.searched, self.layer_states, self.largest, self.earlier_states = checkpoint["searched"]

    @property
    def prefixes(self) -> int:
        return len(self._nodes)

    @property
    def mean_layer(self) -> int:
        return max(1, self.layer_states // max(1, self.searched))

    def _accept_layer(self, node: FeasiblePrefix, layer: Layer, worker: int | None) -> None:
        prefix, node.prefix = node.prefix, None
        assert prefix is not None
        self._waiting.pop(node.id, None)
        self._leased.pop(node.id, None)
        self.searched += 1
        self.layer_states += layer.states
        self.largest = max(self.largest, layer.states)
        for other in node.holders:
            if other != worker and other in self._own:
                self._forgettable[other].append(node.entry)
        if worker is not None and worker not in node.holders:
            self._note_replay(node, worker)

        if layer.fingerprint in self._layers and self._covers(self._layers[layer.fingerprint], node.depth):
            self._cover(prefix, "merged")
        else:
            self._layers[layer.fingerprint] = node.depth
            self._cut.discard(layer.fingerprint)
            if node.depth == self.bound and layer.exits:
                self._cut.add(layer.fingerprint)
            self._branch_out(node, prefix, layer)
        for _, entry in layer.exits:
            if worker is not None and (owner := self._entries.get(entry)):
                self._hold(owner, worker)

    def _branch_out(self, node: FeasiblePrefix, prefix: Prefix, layer: Layer) -> None:
        """Open a prefix for each entry set that is new, and prune the rest of the range."""
        fresh: dict[bytes, int] = {}
        for symbol, entry in layer.exits:
            if (owner := self._entries.get(entry)) is None or not self._covers(owner.depth, node.depth + 1):
                fresh.setdefault(entry, symbol)
        merged = [symbol for symbol, entry in layer.exits if fresh.get(entry) != symbol]
        children = self._advance(prefix, list(fresh.values()), merged)
        for entry, symbol in fresh.items():
            if child := children.get(symbol):
                self._wait(self._node(node, symbol, entry, child.depth, child, node.distance + layer.states))

    def _settle(self, numbering: Numbering, start: int, end: int) -> None:
        # Open prefixes own disjoint ranges, and each is accepted once.
        numbering.explored.add_disjoint(start, end)

    def _covers(self, owner_depth: int, depth: int) -> bool:
        return self.bound is None or owner_depth <= depth

    def _node(
        self, parent: FeasiblePrefix | None, symbol: int, entry: bytes, depth: int, prefix: Prefix | None, distance: int
    ) -> FeasiblePrefix:
        priority = self._random.random() + self._depth_weight * depth
        node = self._entries[entry] = FeasiblePrefix(
            len(self._nodes), parent, symbol, entry, depth, prefix, priority, distance
        )
        self._nodes.append(node)
        if parent:
            parent.children += (node,)
        return node

    def _wait(self, node: FeasiblePrefix) -> None:
        self._waiting[node.id] = node
        heapq.heappush(self._nearest, (node.distance, node.id))
        for worker in node.holders:
            self._queue_for(worker, node)

    def _lease(self, node: FeasiblePrefix) -> FeasiblePrefix:
        self._leased[node.id] = self._waiting.pop(node.id)
        return node

    def _hold(self, node: FeasiblePrefix, worker: int) -> None:
        if node.prefix is None:
            self._forgettable[worker].append(node.entry)
        if worker not in node.holders:
            node.add_holder(worker)
            if node.id in self._waiting:
                self._queue_for(worker, node)

    def _queue_for(self, worker: int, node: FeasiblePrefix) -> None:
        heapq.heappush(self._own[worker], (node.priority, node.id))
        self._favoured.add(worker)

    def _note_replay(self, node: FeasiblePrefix, worker: int) -> None:
        """A replay leaves the worker with all entry sets that branch off its way."""
        self._replayed += _replay_cost(node, worker)
        for step in _lineage(node):
            held = worker in step.holders
            for child in step.children:
                self._hold(child, worker)
            if held:
                return

    def _to_replay(self, worker: int, crew: int) -> FeasiblePrefix | None:
        """A prefix for an idle worker that holds none, unless waiting for its holder is the better deal."""
        candidates: dict[int, FeasiblePrefix] = {}
        while self._nearest and len(candidates) < _STEAL_CANDIDATES:
            if node := self._waiting.get(heapq.heappop(self._nearest)[1]):
                candidates[node.id] = node
        for node in candidates.values():
            heapq.heappush(self._nearest, (node.distance, node.id))
        for cost, _, node in sorted((_replay_cost(node, worker), node.id, node) for node in candidates.values()):
            affordable = self._replayed + cost <= _REPLAY_SHARE * self.layer_states
            worthwhile = cost * crew <= len(self._waiting) * self.mean_layer
            if not node.holders or (affordable and worthwhile):
                return node
        return None


def _lineage(node: FeasiblePrefix | None) -> Iterator[FeasiblePrefix]:
    while node:
        yield node
        node = node.parent


def _way_to(node: FeasiblePrefix) -> list[FeasiblePrefix]:
    """From the root's child down to the node."""
    return [step for step in _lineage(node) if step.parent][::-1]


def _replay_cost(node: FeasiblePrefix, worker: int) -> int:
    """The states between the node and the nearest one before it whose entry set the worker holds."""
    held = (step.distance for step in _lineage(node) if worker in step.holders)
    return node.distance - next(held, 0)


def _branch(node: FeasiblePrefix, worker: int) -> Branch:
    if worker in node.holders:
        # pydantic copies a default list at more cost than all the rest.
        return Branch(start=node.entry, steps=[])
    return Branch(start=b"", steps=[(step.symbol, step.entry) for step in _way_to(node)])
