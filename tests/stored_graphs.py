"""Graphs with letters, stored as linking would store them, and decided by the real plan and passes with no model."""

import itertools
from array import array
from types import SimpleNamespace

from hive_service.plans.passes.linking import Chunk, Linked, LinkedRegion, Linking
from hive_service.plans.passes.proof import Proof, Proved
from protocol.graph_jobs import GoalReport, GoalTask, SizesReport, WalkTask
from protocol.segments import BlockRef
from worker_client.requirements.passes.chunks import SPARE_BYTES, edge_block, exit_block, placed_letters
from worker_client.requirements.passes.parts import PassSolver
from worker_client.requirements.passes.walk import WitnessWalk

CHUNK_STATES = 64


class StoredGraph:
    """`edges` has a list of targets with one-byte letters for each state, and `regions` lists of states."""

    def __init__(self, edges, regions):
        self.blocks, self.jobs, self.read = [], 0, 0
        regions = [own for own in regions if own]
        firsts = itertools.accumulate((-(-len(own) // CHUNK_STATES) * CHUNK_STATES for own in regions), initial=0)
        self._firsts = list(firsts)
        self._places = {state: (at, place) for at, own in enumerate(regions) for place, state in enumerate(own)}
        linked = []
        for at, own in enumerate(regions):
            starts = range(0, len(own), CHUNK_STATES)
            chunks = [self._chunk(at, start, [edges[one] for one in own[start:][:CHUNK_STATES]]) for start in starts]
            states = [self.keep(array("I", own).tobytes())]
            linked.append(LinkedRegion(at, len(own), states, chunks, [len(own)], is_numbered=True))
        at, place = self._places[0]
        self.linking = Linking(Linked(0, b"", CHUNK_STATES, linked, self._firsts[at] + place))

    def keep(self, block):
        self.blocks.append(block)
        return BlockRef(len(self.blocks) - 1, len(block))

    def decide(self, goal, random, part_vertices=1, free=1 << 30):
        """The proof, and for a violation its trail. Up to three jobs are out at a time, and end in any order."""
        sizes = SizesReport(chunk_edges=1, part_vertices=part_vertices, bits_per_vertex=200, mark_bits=1 << 40)
        proof, out = Proof(self.linking, Proved(1, 0, sizes)), []
        solvers = [PassSolver(), PassSolver()]
        while not proof.done():
            while len(out) < 3 and (offer := proof.offer(0, random.randint(1, 2), 1)):
                work = self._work(offer, free)
                if isinstance(offer.task, WalkTask):
                    return proof, WitnessWalk(work, offer.task).trail()
                is_goal = isinstance(offer.task, GoalTask)
                report = GoalReport(goal=goal) if is_goal else random.choice(solvers).run(work, offer.task)
                out.append((offer.ticket, report, work.sent))
                self.jobs += 1
            proof.accept(*out.pop(random.randrange(len(out))))
        return proof, None

    def _chunk(self, home, start, own):
        flat = [(*self._places[target], letter) for edges in own for target, letter in edges]
        exits = sorted((region, at) for at, (region, _, _) in enumerate(flat) if region != home)
        targets = array("I", [place for _, place, _ in flat])
        for number, (_, at) in enumerate(exits):
            targets[at] = 1 << 31 | number
        first = array("I", itertools.accumulate(map(len, own), initial=0)).tobytes()
        letters = placed_letters(bytes(letter for *_, letter in flat) + bytes(SPARE_BYTES), len(flat), 1)
        base = self._firsts[home]
        blocks = [edge_block(base + start, base, len(exits), first, targets.tobytes(), *letters, 1)]
        regions = sorted({region for region, _ in exits})
        for region in regions:
            numbers = array("I", [flat[at][1] for its, at in exits if its == region])
            blocks.append(exit_block(numbers, len(numbers), self._firsts[region]))
        return Chunk(len(own), len(flat), regions, list(map(self.keep, blocks)))

    def _work(self, offer, free):
        def stored_at(positions):
            for position in positions:
                self.read += offer.stored[position].size
                yield self.blocks[offer.stored[position].offset]

        team, sent = SimpleNamespace(size=1, map=lambda task, items: list(map(task, items))), []
        model = SimpleNamespace(encode=bytes, decode=bytes)
        engine = SimpleNamespace(team=team, free_bytes=lambda: free, width=4, model=model, is_store_full=bool)
        return SimpleNamespace(
            engine=engine,
            stored=lambda start, stop: stored_at(range(start, stop)),
            stored_at=stored_at,
            sent=sent,
            send_block=lambda block, use: sent.append(self.keep(block)),
            tick=lambda: None,
        )
