"""Random µCRL specifications, printed with as few brackets as the grammar allows."""

from typing import NamedTuple

from tests.generated.mucrl_data import FINITE_SORTS, Data, applied

# Weakest first.
_CHOICE, _MERGE, _CONDITION, _SEQUENCE, _ATOM = range(5)
_ACTIONS = ("a", "s", "r", "c", "t", "u", "v", "w")
# `s`, `r` and `t` meet in any order, since the toolset wants communication to be associative.
_COMMUNICATIONS = ("", "comm s | r = c", "comm s | r = c  c | t = u  r | t = v  s | v = u  s | t = w  w | r = u")
_DOMAINS = ((), ("D",), ("Bool",), ("E",), ("N",), ("D", "Bool"))
# A sum over `N` keeps below this.
_NUMBER_BOUND = "S(S(S(0)))"


def generate(random):
    return _Specification(random).text()


class _Process(NamedTuple):
    text: str
    level: int = _ATOM

    def at(self, level):
        return self.text if self.level >= level else f"({self.text})"


class _Specification:
    def __init__(self, random):
        self._random = random
        self._data = Data(random)
        self._domains = random.sample(_DOMAINS, random.randint(1, 3))
        headings = [(random.choice("PQ"), self._parameters()) for _ in range(random.randint(1, 3))]
        # Processes, like actions and maps, may share a name where their sorts differ.
        self._processes = list({(name, *scope.values()): (name, scope) for name, scope in headings}.values())
        # Processes that terminate, which others may start with.
        self._routines = []
        self._named_systems = []

    def text(self):
        lines = [self._data.text]
        for domain in self._domains:
            lines.append(f"act {', '.join(_ACTIONS)}: {' # '.join(domain)}" if domain else f"act {' '.join(_ACTIONS)}")
        lines.append(self._random.choice([*_COMMUNICATIONS, _COMMUNICATIONS[1]]))
        for index in range(self._random.randint(0, 2)):
            name, scope = f"R{index}", self._parameters()
            lines.append(_definition(name, scope, self._body(scope, 1, goes_on=False)))
            self._routines.append((name, scope))
        lines += [_definition(name, scope, self._body(scope, 3)) for name, scope in self._processes]
        initial = self._system(self._random.randint(1, 3), 2, {})
        return "\n".join([*lines, *self._named_systems, f"init {initial.text}\n"])

    def _parameters(self):
        return {f"p{index}": self._random.choice(FINITE_SORTS) for index in range(self._random.randint(0, 2))}

    def _system(self, components, depth, scope):
        random = self._random
        if depth and random.random() < 0.15:
            parameters = self._parameters()
            body = self._system(components, depth - 1, parameters)
            name = f"System{len(self._named_systems)}"
            self._named_systems.append(_definition(name, parameters, body))
            return self._call([(name, parameters)], scope)
        if depth and random.random() < 0.5:
            operator, names = random.choice(["encap", "hide", "rename"]), random.sample("srcat", random.randint(1, 2))
            if operator == "rename":
                names = [f"{name} -> {random.choice('asrct')}" for name in names]
            return _Process(f"{operator}({{{', '.join(names)}}}, {self._system(components, depth - 1, scope).text})")
        if components == 1:
            return self._call(self._processes, scope)
        on_the_left = random.randint(1, components - 1)
        left, right = (self._system(count, depth, scope) for count in (on_the_left, components - on_the_left))
        return _Process(f"{left.at(_CONDITION)} || {right.at(_MERGE)}", _MERGE)

    def _body(self, scope, depth, goes_on=True):
        """A process that starts with an action. It ends in a call or in `delta`, or else it may terminate."""
        random = self._random
        kind = random.choice(["action", "choice", "choice", "condition", "sum", "sequence"]) if depth else "action"
        if kind == "choice":
            left, right = (self._body(scope, depth - 1, goes_on) for _ in range(2))
            return _Process(f"{left.at(_MERGE)} + {right.text}", _CHOICE)
        if kind == "condition":
            then, condition = self._body(scope, depth - 1, goes_on), self._data.term("Bool", scope, 2)
            return _conditional(
                then, condition, self._body(scope, depth - 1, goes_on) if random.random() < 0.6 else None
            )
        if kind == "sum":
            return self._sum(scope, depth, goes_on)
        if kind == "sequence":
            first, rest = self._body(scope, depth - 1, goes_on=False), self._body(scope, depth - 1, goes_on)
            return _Process(f"{first.at(_ATOM)} . {rest.at(_SEQUENCE)}", _SEQUENCE)
        starts_routine = self._routines and random.random() < 0.15
        action = self._call(self._routines, scope).text if starts_routine else self._action(scope)
        if not goes_on:
            return _Process(action)
        rest = self._call(self._processes, scope).text if random.random() < 0.9 else "delta"
        return _Process(f"{action} . {rest}", _SEQUENCE)

    def _sum(self, scope, depth, goes_on):
        name, sort = f"x{self._random.randint(0, depth)}", self._random.choice(["D", "Bool", "E", "N"])
        body = self._body(scope | {name: sort}, depth - 1, goes_on)
        if sort == "N":
            body = _conditional(body, f"lt({name}, {_NUMBER_BOUND})", None)
        return _Process(f"sum({name}: {sort}, {body.text})")

    def _action(self, scope):
        random = self._random
        if random.random() < 0.07:
            return "tau"
        name, domain = random.choice("asrsrt"), random.choice(self._domains)
        # Data that communicates has to rewrite, or `eq` would not decide.
        terms = [self._data.shown(sort, scope) if name == "a" else self._data.term(sort, scope, 2) for sort in domain]
        return applied(name, terms)

    def _call(self, processes, scope):
        name, parameters = self._random.choice(processes)
        return _Process(applied(name, [self._data.term(sort, scope, 2) for sort in parameters.values()]))


def _definition(name, parameters, body):
    return f"proc {applied(name, [f'{variable}: {sort}' for variable, sort in parameters.items()])} = {body.text}"


def _conditional(then, condition, otherwise):
    otherwise = otherwise or _Process("delta")
    return _Process(f"{then.at(_SEQUENCE)} <| {condition} |> {otherwise.at(_SEQUENCE)}", _CONDITION)
