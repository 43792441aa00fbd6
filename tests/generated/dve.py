"""Random DVE models.

DiVinE's interpreter and its compiler for LTSmin differ, and docs/reference/dve.md says which of them Hive follows
where. So there is a generator for each, which keeps to where Hive follows that one.
"""

from dataclasses import replace
from typing import NamedTuple

from tests.generated.dve_expressions import Expressions, Variable, number

_STATES = ("a", "b", "c")
_TYPES = ("byte", "int")


def for_interpreter(random):
    """With `imply`, mixed `and` and `or`, bare arrays, `P->v[i]`, conversions on channels, and failing transitions."""
    return _Model(random, compiled=False).text()


def for_compiler(random):
    """With values that wrap, `^`, and messages and effects that depend on each other."""
    return _Model(random, compiled=True).text()


class _Channel(NamedTuple):
    name: str
    # `None` stands for a value of an untyped channel.
    fields: list
    capacity: int


class _Model:
    def __init__(self, random, compiled):
        self._random, self._compiled = random, compiled
        self._processes = [f"P{index}" for index in range(random.choice([1, 2, 2, 2, 3, 3]))]
        self._globals, self._channels, self._locals = [], [], {}
        # The interpreter refuses an initialiser that reads a value which had none of its own.
        self._initialised = []

    def text(self):
        random = self._random
        lines = [self._variable(f"g{index}", self._globals) for index in range(random.randint(0, 5))]
        lines += [self._channel(f"c{index}") for index in range(random.randint(0, 3))]
        lines += [self._process(name) for name in self._processes]
        return "\n".join([*lines, "system async;\n"])

    def _variable(self, name, scope, type_name=None, states=()):
        random, is_global = self._random, scope is self._globals
        may_be_constant = type_name is None and (is_global or not self._compiled)
        is_constant = may_be_constant and random.random() < 0.25
        variable = Variable(name, type_name or random.choice(_TYPES), random.choice([0, 0, 2, 3]), is_constant)
        self._initialised = [known for known in self._initialised if known.name != name]
        text = f"{'const ' * is_constant}{variable.type} {name}" + f"[{variable.length}]" * bool(variable.length)
        scope.append(variable)
        if not (is_constant or random.random() < 0.6):
            return f"{text};"
        # The interpreter computes initial values for the compiler too, except those of constants.
        is_literal = is_constant and self._compiled
        values = Expressions(random, False, self._initialised, list(states))
        count = variable.length or 1
        if variable.length and not is_constant and not self._compiled:
            count += random.choice([0, -1, 1])
        initial = [
            number(random.randint(0, 9)) if is_literal else values.within(variable.type, 2) for _ in range(count)
        ]
        if count >= variable.length:
            self._initialised.append(variable)
        listed = ", ".join(value.text for value in initial)
        return f"{text} = {{{listed}}};" if variable.length else f"{text} = {listed};"

    def _channel(self, name):
        random = self._random
        if not random.random() < 0.65:
            self._channels.append(_Channel(name, [None] * random.randint(0, 2), 0))
            return f"channel {name};"
        channel = _Channel(name, [random.choice(_TYPES) for _ in range(random.randint(1, 2))], random.randint(0, 2))
        self._channels.append(channel)
        return f"channel {{{', '.join(channel.fields)}}} {name}[{channel.capacity}];"

    def _process(self, name):
        random, outside = self._random, list(self._initialised)
        own = self._locals[name] = []
        states = [f"{process}.{state}" for process in self._processes for state in _STATES]
        # A process's own states are not declared yet.
        others = [state for state in states if not state.startswith(name)]
        variables = [self._variable("x", own, "byte", others), self._variable("n", own, "int", others)]
        if random.random() < 0.4:
            variables.append(self._variable(random.choice(["y", "g0"]), own))
        self._initialised = outside
        marks = [f"init {random.choice(_STATES)};"]
        if random.random() < 0.3:
            marks.insert(random.randint(0, 1), f"commit {', '.join(random.sample(_STATES, random.randint(1, 2)))};")
        if random.random() < 0.1:
            variables.append("/* // */ byte x;\n*/")
        hidden = {variable.name for variable in own}
        visible = own + [variable for variable in self._globals if variable.name not in hidden]
        values = Expressions(random, self._compiled, visible, states, bare_arrays=not self._compiled)
        sources = [source for source in _STATES for _ in range(random.randint(1, 3))]
        transitions = [
            self._transition(name, "" if previous == source and random.random() < 0.3 else source, values)
            for previous, source in zip([None, *sources], sources, strict=False)
        ]
        listed = ",\n  ".join(transitions)
        return f"process {name} {{\n{' '.join(variables)}\nstate a, b, c; {' '.join(marks)}\ntrans\n  {listed};\n}}"

    def _transition(self, process, source, values):
        random, parts = self._random, []
        target = random.choice(_STATES)
        channel = random.choice(self._channels) if self._channels and random.random() < 0.45 else None
        sends = channel is not None and random.random() < 0.5
        with_others = replace(values, variables=values.variables + self._foreign(process))
        if random.random() < 0.35:
            # The interpreter computes a guard even where the channel is not ready.
            guard = replace(with_others, may_fail=not self._compiled and channel is None).any(3)
            parts.append(f"guard {guard.text};")
        if channel:
            parts.append(f"sync {channel.name}{'!' if sends else '?'}{self._message(process, channel, sends, values)};")
        targets = [variable for variable in values.variables if not variable.is_constant]
        if channel and not self._compiled:
            # The interpreter runs effects before a buffered message, and fails if both partners write one global.
            taken = self._globals[sends::2]
            targets = [] if channel.capacity else [variable for variable in targets if variable not in taken]
        effects = replace(with_others, may_fail=not self._compiled)
        if assignments := [self._assignment(targets, effects) for _ in range(random.randint(0, 3) if targets else 0)]:
            parts.append(f"effect {', '.join(assignments)};")
        return f"{source} -> {target} {{ {' '.join(parts)} }}"

    def _foreign(self, process):
        """DiVinE allows `P->x` in one process only, and the compiler gets it right only for a scalar."""
        if process != self._processes[-1]:
            return []
        return [
            variable._replace(name=f"{owner}->{variable.name}")
            for owner, own in self._locals.items()
            for variable in own
            if not (self._compiled and variable.length)
        ]

    def _assignment(self, targets, values):
        random = self._random
        variable = random.choice(targets)
        place = values.place(variable, 2)
        value = values.any(3)
        if random.random() < 0.25:
            value = values.binary(place, random.choice("+-"), number(random.choice([1, 100, 20000])))
        # Overflow is an error to the interpreter.
        if not (self._compiled and random.random() < 0.6):
            value = values.narrowed(value, variable.type)
        return f"{place.text} = {value.text}"

    def _message(self, process, channel, sends, values):
        if channel.capacity and not self._compiled and self._random.random() < 0.1:
            return ""
        if sends:
            items = [self._sent(channel, field, values) for field in channel.fields]
        else:
            items = [self._received(process, channel, field, values) for field in channel.fields]
        return f"{{{', '.join(items)}}}" if len(items) > 1 else "".join(items)

    def _sent(self, channel, field, values):
        if self._compiled:
            # The compiler does not convert the values of a rendezvous.
            return (values.within(field, 2) if field and not channel.capacity else values.any(2)).text
        values = replace(values, states=[]) if channel.capacity else values
        return (values.any(2) if field else values.within("byte", 2)).text

    def _received(self, process, channel, field, values):
        if self._compiled:
            return values.place(self._random.choice([v for v in values.variables if not v.is_constant]), 2).text
        # The interpreter stores one value before it computes the next, and takes indices from the state before both.
        is_single = len(channel.fields) == 1
        candidates = values.variables if is_single else self._locals[process]
        fitting = [v for v in candidates if not v.is_constant and (v.type == "int" or field != "int")]
        return values.place(self._random.choice(fitting), 2 * is_single).text
