"""Decides one formula on a graph."""

from protocol.errors import InputError, RunError
from protocol.reasons import UNREBUILT, with_growth
from protocol.results import Decision, Violation
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.equations import Equations, Undecided
from worker_client.requirements.games.clauses import Clauses
from worker_client.requirements.games.evidence import StateOf, violation_of
from worker_client.requirements.games.game import Game, Play
from worker_client.requirements.games.graph import Graph
from worker_client.requirements.games.replay import replay
from worker_client.requirements.passes.question import TooLarge
from worker_client.searches import findings
from worker_client.searches.plain import TABLES_TOO_LARGE

# A part of a game may decide it, though the whole is endless. So it is solved whenever its vertices, or the answers
# that Python has given, have grown by these factors.
_FIRST_VERTICES, _VERTEX_FACTOR = 1 << 12, 16
_FIRST_ANSWERS, _ANSWER_FACTOR = 1 << 11, 4

_GAME_TOO_LARGE = "the states and the formula together outgrew the memory budget; raise --memory"
_GRAPH_TOO_LARGE = "the states and their transitions outgrew the memory budget; raise --memory"


def decide(graph: Graph, equations: Equations) -> Decision:
    """The graph grows as far as the formula needs. Whatever the decision, it is fit for the next formula."""
    try:
        if equations.needs_all_moves:
            if not graph.grow():
                return _inconclusive(_why_graph_stopped(graph))
            equations.know_all_moves(graph.moves_taken())
        clauses = Clauses(equations)
        with Game(graph, clauses) as game:
            return _play(graph, clauses, game)
    except Undecided as limit:
        return _inconclusive(str(limit))
    except OutOfMemory:
        return _inconclusive(with_growth(_GAME_TOO_LARGE, graph.engine.growth()))
    except TablesTooLarge:
        return _inconclusive(with_growth(TABLES_TOO_LARGE, graph.engine.growth()))


def _play(graph: Graph, clauses: Clauses, game: Game) -> Decision:
    vertices, answers = _FIRST_VERTICES, _FIRST_ANSWERS
    while True:
        try:
            is_last = game.grow(vertices, answers) or game.answers.has_given_up
        except OutOfMemory:
            is_last = True
        if is_last:
            game.stop_growing()

        holds = game.verdict()
        if holds is not None:
            game.stop_growing()
            return _holds(graph, clauses.equations) if holds else _violated(graph, clauses, game)
        if is_last:
            return _inconclusive(_why_game_stopped(graph, game))
        if len(game) >= vertices:
            vertices = len(game) * _VERTEX_FACTOR
        if game.answers.count >= answers:
            answers = game.answers.count * _ANSWER_FACTOR


def _why_game_stopped(graph: Graph, game: Game) -> str:
    if game.answers.limits_met:
        return game.answers.limits_met[0]
    return _why_graph_stopped(graph) if game.lacks_states else with_growth(_GAME_TOO_LARGE, graph.engine.growth())


def _why_graph_stopped(graph: Graph) -> str:
    reason = TABLES_TOO_LARGE if isinstance(graph.exploration.obstacle, TablesTooLarge) else _GRAPH_TOO_LARGE
    return with_growth(reason, graph.engine.growth())


def _holds(graph: Graph, equations: Equations) -> Decision:
    notes = equations.notes(graph.moves_taken()) if graph.is_whole else []
    return Decision(verdict="holds", notes=list(notes))


def _violated(graph: Graph, clauses: Clauses, game: Game) -> Decision:
    findings.tell(Violation.unrebuilt("formula"))
    try:
        violation = confirmed_violation(graph.engine, graph.state, clauses, game.refuting_run())
    except OutOfMemory:
        return _inconclusive(f"{UNREBUILT}; {_GAME_TOO_LARGE}")
    return Decision(verdict="violated", violation=violation)


def confirmed_violation(engine: Engine, state_of: StateOf, clauses: Clauses, run: Play) -> Violation:
    violation = violation_of(engine, state_of, clauses, run)
    try:
        replay(engine, clauses.equations, violation)
    except InputError as error:
        raise RunError(f"internal error: {error}") from None
    return violation


def _inconclusive(reason: str) -> Decision:
    """A reason that says what grows is none that regions would mend."""
    kind = TooLarge if reason in (_GAME_TOO_LARGE, _GRAPH_TOO_LARGE) else Decision
    return kind(verdict="inconclusive", reason=reason)
