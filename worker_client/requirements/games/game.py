"""The game of a graph and a formula: Python's side of the code in `native`."""

import functools
from pathlib import Path
from typing import Any, NamedTuple, Self

from protocol.errors import RunError
from worker_client.engine.compiler import load_standalone
from worker_client.engine.engine import OutOfMemory
from worker_client.model import Library
from worker_client.requirements.games.answers import Answers
from worker_client.requirements.games.clauses import Clauses
from worker_client.requirements.games.graph import Graph

NATIVE = Path(__file__).with_name("native")

_VERTICES_PER_TICK = 1 << 16
_ANSWERS_PER_TICK = 1 << 10
_MILLISECONDS_PER_TICK = 20
# The graph grows by a quarter when the game needs more of it, and by at least so many states.
_LEAST_GROWTH = 1 << 12


class Visit(NamedTuple):
    state: int
    node: int
    # Whether a transition leads here from the visit before.
    follows_step: bool


class Play(NamedTuple):
    visits: list[Visit]
    # For a lasso, the earlier visit that equals the last one.
    loop_start: int | None


@functools.cache
def load_solver(folder: Path = NATIVE) -> Library:
    return load_standalone(folder / "games.c", folder / "games.h")


class Game:
    """A vertex is *open* until its successors are known. Close the game to give its memory back."""

    def __init__(self, graph: Graph, clauses: Clauses) -> None:
        library = load_solver()
        engine, c = graph.engine, library.functions
        self._graph, self._engine, self._ffi, self._c = graph, engine, library.ffi, c
        self.answers = Answers(clauses, library)
        # Whether the game has needed states that the graph could not get.
        self.lacks_states = False
        native = c.game_new(engine.native, clauses.equations.initial())
        if not native:
            raise OutOfMemory
        self._native: Any = library.ffi.gc(native, lambda native: c.game_free(engine.native, native))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ffi.release(self._native)

    def __len__(self) -> int:
        return int(self._c.game_vertices(self._native))

    def grow(self, vertices: int, answers: int) -> bool:
        """Go on until there are so many vertices or answers. True if nothing is left to do.

        Raises `OutOfMemory` while there is still room to solve what there is.
        """
        engine, kernel, c = self._engine, self._engine.kernel, self._c
        while len(self) < vertices and self.answers.count < answers:
            spare = c.game_solver_bytes(self._native)
            if engine.native.used + spare > engine.native.limit:
                self._make_room()
            status = c.game_explore(engine.native, self._native, self._view(), min(vertices, _VERTICES_PER_TICK))
            if status == kernel.DONE:
                return True
            if status == kernel.MISSING:
                self._answer_questions()
            elif status == c.NEEDS_STATES:
                self.lacks_states = not self._graph.grow(max(_LEAST_GROWTH, self._graph.expanded // 4), spare)
            elif status == kernel.FULL:
                self._make_room()
            engine.tick()
        return False

    def stop_growing(self) -> None:
        self._c.game_stop_growing(self._engine.native, self._native)

    def verdict(self) -> bool | None:
        """Whether the formula holds, with a strategy that has been checked; `None` if that depends on open vertices."""
        c = self._c
        self._perform(c.SOLVE)
        winner = c.game_winner(self._native)
        if winner == c.NOBODY:
            return None
        if self._perform(c.CHECK) == c.REFUSED:
            raise RunError("internal error: the checker refuses the solver's strategy, so there is no verdict")
        return bool(winner == c.VERIFIER)

    def refuting_run(self) -> Play:
        """After the verdict that the formula fails."""
        c, native = self._c, self._native
        if self._perform(c.FIND_RUN) == c.REFUSED:
            raise RunError("internal error: the refuter's strategy gives no run")
        visits = (c.game_run_visit(native, index) for index in range(c.game_run_length(native)))
        loop_start = c.game_run_loop_start(native)
        return Play(
            [Visit(visit.pair.state, visit.pair.node, visit.follows_step) for visit in visits],
            loop_start if loop_start >= 0 else None,
        )

    def _view(self) -> Any:
        transitions = self._graph.transitions
        self.answers.number_labels(self._engine.model.moves())
        arrays = [transitions.first, transitions.targets, transitions.moves, self.answers.labels]
        return self._ffi.new("graph_view_t *", [*arrays, self._graph.expanded, not self.lacks_states])

    def _answer_questions(self) -> None:
        engine, answers, length = self._engine, self.answers, self._ffi.new("size_t *")
        questions = self._ffi.unpack(self._c.game_questions(self._native, length), length[0])
        words = []
        for node, label in zip(questions[0::2], questions[1::2], strict=True):
            words += answers.answer(node, label)
            if answers.count % _ANSWERS_PER_TICK == 0:
                # The formula's nodes take their memory from the same budget.
                engine.rebudget()
                engine.tick()
                if engine.native.used > engine.native.limit:
                    self._make_room()
        while self._c.game_answer(engine.native, self._native, words, len(words)) == engine.kernel.FULL:
            self._make_room()

    def _perform(self, task: int) -> int:
        engine, kernel, c = self._engine, self._engine.kernel, self._c
        while True:
            status = c.game_start(engine.native, self._native, task)
            while status == kernel.PAUSED:
                engine.tick()
                status = c.game_wait(self._native, _MILLISECONDS_PER_TICK)
            if status != kernel.FULL:
                return int(status)
            self._make_room()

    def _make_room(self) -> None:
        if not self._engine.free_some():
            raise OutOfMemory
