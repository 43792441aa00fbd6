"""Random TLA+ specifications, with symmetry, views, constraints and fairness. The configuration follows the module.

Each has one thing that may go wrong, so that the order of the search does not decide which verdict comes first.
"""

from tests.generated.tla_expressions import BOOL, CONSTANTS, HEADER, INT, NAME, Expressions

MODULE = "Generated"
_SYMMETRIES = ("Permutations(P)", "Permutations(P)", "{p1 :> p2 @@ p2 :> p3 @@ p3 :> p1}")
AND, OR, ALL, SOME = " /\\ ", " \\/ ", "\\A", "\\E"


def generate(random):
    return _Specification(random).text()


class _Specification:
    def __init__(self, random):
        self._random = random
        self._question = random.choice(["count", "count", "deadlock", "invariant", "step", "error", *["liveness"] * 4])
        self._is_symmetric = self._question != "liveness" and random.random() < 0.5
        self._terms = Expressions(random, self._is_symmetric, risk=0.4 * (self._question == "error"))
        kinds = [self._terms.kind(depth) for depth in (0, 1, random.randrange(2))]
        self._variables = {"turn": INT, **{f"v{number}": kind for number, kind in enumerate(kinds)}}
        self._is_constrained = random.random() < 0.4
        self._actions = random.randint(2, 4)

    def text(self):
        random, names = self._random, ", ".join(self._variables)
        has_view = self._question != "liveness" and random.random() < 0.2
        bounds = " /\\ ".join(f"{name} \\in {self._terms.universe(kind)[0]}" for name, kind in self._variables.items())
        start = " /\\ ".join(self._initial(name) for name in self._variables)
        hidden = " /\\ hidden' = hidden + 1" * has_view
        lines = [
            f"VARIABLES {names}{', hidden' * has_view}",
            f"vars == <<{names}>>",
            f"Small == {bounds}",
            f"Init == \\E p \\in P : {start}{(AND + 'hidden = 0') * has_view}",
            *(f"A{number}(p) ==\n{self._action()}" for number in range(self._actions)),
            f"Next == (\\E p \\in P : {OR.join(f'A{number}(p)' for number in range(self._actions))}){hidden}",
            f"Spec == Init /\\ [][Next]_vars{self._fairness()}",
            f"Asked == {self._asked()}",
            f"Short == {self._for_some(self._step_test())}",
            f"Exchanges == {random.choice(_SYMMETRIES)}",
        ]
        settings = {
            "SYMMETRY Exchanges": self._is_symmetric,
            "VIEW vars": has_view,
            "CONSTRAINT Small": self._is_constrained,
            "ACTION_CONSTRAINT Short": random.random() < 0.15,
            "CHECK_DEADLOCK FALSE": self._question != "deadlock",
            "INVARIANT Asked": self._question == "invariant",
            "PROPERTY Asked": self._question in ("step", "liveness"),
        }
        configuration = "".join(f"{line}\n" for line, is_wanted in settings.items() if is_wanted)
        module = f"---- MODULE {MODULE} ----\n{HEADER}" + "\n".join(lines) + "\n====\n"
        return f"{module}---- CONFIG {MODULE} ----\n{CONSTANTS}SPECIFICATION Spec\n{configuration}====\n"

    def _term(self, kind, depth, **more):
        return self._terms.term(kind, {**self._variables, "p": NAME, **more}, depth).text

    def _initial(self, name):
        values = [self._terms.term(self._variables[name], {"p": NAME}, 0).text for _ in range(2)]
        return f"{name} = {values[0]}" if self._random.random() < 0.7 else f"{name} \\in {{{', '.join(values)}}}"

    def _update(self, name):
        random, kind = self._random, self._variables[name]
        bound, _ = self._terms.fresh({}, kind)
        value = (
            f"({name} + {random.randint(1, 2)}) % 3" if kind == INT and random.random() < 0.6 else self._term(kind, 2)
        )
        return random.choice(
            [
                *[f"{name}' = {value}"] * 4,
                f"{name}' \\in {{{value}, {self._term(kind, 1)}}}",
                f"(\\E {bound} \\in {self._term(('set', kind), 1)} \\cup {{{value}}} : {name}' = {bound})",
                f"(IF {self._term(BOOL, 1)} THEN {name}' = {value} ELSE UNCHANGED {name})",
                f"({name}' = {value} \\/ ({self._term(BOOL, 1)} /\\ UNCHANGED {name}))",
                f"(\\A {bound} \\in {{{value}}} : {name}' = {bound})",
            ]
        )

    def _action(self):
        random, names = self._random, list(self._variables)
        changed = random.sample(names, random.randint(1, 3))
        parts = [f"turn = {random.randrange(3)}"] * (random.random() < 0.3)
        parts += [self._term(BOOL, 2)] * (random.random() < 0.3)
        parts += [*map(self._update, changed), f"UNCHANGED <<{', '.join(one for one in names if one not in changed)}>>"]
        parts += [self._step_test()] * (random.random() < 0.15)
        parts += ["Small'"] * (not self._is_constrained)
        return "\n".join(f"    /\\ {part}" for part in parts)

    def _step_test(self):
        return self._term(BOOL, 2, **{f"({name}')": kind for name, kind in self._variables.items()})

    def _for_some(self, text):
        return f"\\E p \\in P : {text}"

    def _fairness(self):
        random = self._random
        forms = [
            "\\A p \\in P : {kind}_vars(A{number}(p))",
            "{kind}_vars(\\E p \\in P : A{number}(p))",
            "{kind}_turn(Next)",
        ]
        conditions = [
            random.choice(forms).format(kind=random.choice(["WF", "SF"]), number=number)
            for number in range(self._actions)
            if self._question == "liveness" and random.random() < 0.75
        ]
        return "".join(f" /\\ ({condition})" for condition in conditions)

    def _asked(self):
        random = self._random
        if self._question == "step":
            return f"[][{self._for_some(self._step_test())}]_{random.choice(['vars', 'turn'])}"
        if self._question != "liveness":
            return self._for_some(f"{self._term(BOOL, 3)} \\/ ENABLED A0(p)")

        def state():
            number = random.randrange(3)
            return random.choice([f"(turn = {number})", f"(turn # {number})", self._term(BOOL, 1), "(ENABLED A1(p))"])

        def temporal():
            first, second = state(), state()
            if "turn" not in first + second:
                first = f"({first} \\/ turn = 1)"
            action = f"A{random.randrange(self._actions)}(p)"
            forms = [f"<>({first} \\/ {second})", f"[]<>({first} \\/ {second})", f"<>[]({first} \\/ {second})"]
            forms += [f"({first} ~> {second})", f"[]({first} => <>[]{second})", f"([]<>{first} => []<>{second})"]
            return random.choice([*forms, f"[]<><<{action}>>_vars", f"WF_vars({action})", f"SF_vars({action})"])

        whole = temporal() if random.random() < 0.7 else f"({temporal()}{random.choice([AND, OR])}{temporal()})"
        return f"{random.choice([ALL, ALL, SOME])} p \\in P : {whole}"
