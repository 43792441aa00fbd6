"""Properties of a DVE model's runs: its property process, and LTL formulas over its expressions."""

from collections.abc import Callable

from worker_client.languages.dve.parser import PropertyProcess, parse_invariant
from worker_client.languages.guarded.analysis.walk import operands
from worker_client.languages.guarded.program import Chain, Condition, Expression, Number, Program, Unary
from worker_client.languages.ltl_text import Dialect, read_ltl
from worker_client.temporal import FALSE, TRUE, Atom, Automaton, Compound, Edge, Formula, Operator, negation
from worker_client.text.source import Source

_WORDS = {"or": Operator.OR, "and": Operator.AND, "not": Operator.NOT, "imply": Operator.IMPLIES}


def formula(source: Source, program: Program, atom: Callable[[Condition], int]) -> Formula:
    def read_atom(start: int, end: int) -> int:
        return atom(Condition(parse_invariant(source, program, start, end), source))

    def is_member(process: str, name: str) -> bool:
        # As in an expression, the name may be a global's.
        owner = program.processes.get(process)
        return owner is not None and (name in owner.variables or name in program.globals)

    return read_ltl(source, read_atom, Dialect(_WORDS, is_member))


def automaton(claim: PropertyProcess, program: Program, atom: Callable[[Condition], int]) -> Automaton:
    def guard(expression: Expression | None) -> Formula:
        match expression:
            case None:
                return TRUE
            case Number():
                return TRUE if expression.value else FALSE
            case Unary(operator="not"):
                return negation(guard(expression.operand))
            case Chain() if {step.operator for step in expression.rest} in ({"&&"}, {"||"}):
                return Compound(Operator(expression.rest[0].operator), tuple(map(guard, operands(expression))))
        return Atom(atom(Condition(expression, program.places)))

    process = claim.process
    edges = (Edge(transition.source, guard(transition.guard), transition.target) for transition in process.transitions)
    return Automaton(process.initial, frozenset(claim.accepting), tuple(edges))
