"""Random inputs for the C preprocessor: macros inside macros, and conditions with every operator."""

BINARY = ["*", "/", "%", "+", "-", "<<", ">>", "<", "<=", ">", ">=", "==", "!=", "&", "^", "|", "&&", "||", ","]
UNARY = ["+", "-", "~", "!"]
OBJECTS = ["A", "B", "C", "D"]
# With their parameters.
FUNCTIONS = {"F": ["x"], "G": ["x", "y"], "H": [], "V": ["x", "..."], "W": ["..."], "N": ["x", "rest..."]}
# These stand for parts of conditions.
NUMERIC = ["P", "Q", "R"]
MACROS = [*OBJECTS, *FUNCTIONS, *NUMERIC, "STR", "XSTR", "CAT", "XCAT", "PICK", "MINUS"]

_FIXED = {
    "STR": "(...) #__VA_ARGS__",
    "XSTR": "(...) STR(__VA_ARGS__)",
    "CAT": "(a, b) a ## b",
    "XCAT": "(a, b) CAT(a, b)",
    "PICK": "(c, a, b) ((c) ? a : b)",
    "MINUS": "(a, ...) a __VA_OPT__(- __VA_ARGS__)",
}
_WORDS = ["a", "b", "e", "L", "1", "20", "x", "A", "F", "_"]
_SIGNS = "! ! ? ? - - > < + = : :: . .. ; [ ] { } @ & | * / % -> ++ <= <: %>"
_ODD = [
    '"s\\n"',
    '"A  \'"',
    "'\"'",
    "'\\\\'",
    "1..A",
    "0xe+A",
    "1.e",
    "$A",
    "u8",
    'L"w"',
    "__LINE__",
    "__STDC__",
    "unix",
]
_EDGES = [2**7, 2**31 - 1, 2**31, 2**32, 2**63 - 1, 2**63, 2**64 - 1, 2**64 + 3, 63, 64, 65]
_CHARACTERS = r"'a' '\n' '\0' '\377' '\x80' '\'' 'ab' 'abcde' '\e' '\q' L'a' u'a' U'\xffffffff' L'\xffffffff' 'é' u'é'"
_KNOWN = ["__STDC__", "__STDC_VERSION__", "__GNUC__", "linux", "__LINE__", "__INCLUDE_LEVEL__", "__CHAR_BIT__", "other"]


def generate(random):
    return _Generator(random).text()


class _Generator:
    def __init__(self, random):
        self._random = random
        self._choose = random.choice

    def text(self):
        lines = [f"#define {name}{rest}" for name, rest in _FIXED.items()]
        lines += [self._definition(name) for name in (*OBJECTS, *FUNCTIONS, *NUMERIC) if self._chance(0.85)]
        return "\n".join([*lines, *self._lines(2, 5)]) + "\n"

    def _chance(self, probability):
        return self._random.random() < probability

    def _some(self, make, most, least=0):
        return [make() for _ in range(self._random.randint(least, most))]

    def _joined(self, parts, breaks=False):
        gaps = [" "] * 12 + [""] * 8 + ["  ", "/**/", " \\\n", "\\\n", "/*\n*/"] + ["\n", " // F(\n"] * breaks
        text = ""
        for part in parts:
            gap = self._choose(gaps) if text else ""
            # Neither a comment nor another name is to come of it.
            clashes = text[-1:] in ("/", "%") or (text[-1:].isalnum() and part[:1].isalnum() and self._chance(0.9))
            text += " " * clashes + gap + part
        return text

    def _lines(self, depth, most):
        return [line for lines in self._some(lambda: self._group(depth), most, 1) for line in lines]

    def _group(self, depth):
        roll = self._random.random()
        if roll < 0.4 and depth:
            lines = [self._test("if"), *self._lines(depth - 1, 2)]
            for _ in range(self._choose([0, 0, 1, 2])):
                lines += [self._test("elif"), *self._lines(depth - 1, 1)]
            return [*lines, *["#else", self._choose(_WORDS)] * self._chance(0.7), "#endif"]
        if roll < 0.45:
            return [self._definition(self._choose([*OBJECTS, *FUNCTIONS]))]
        if roll < 0.5:
            name = self._choose(OBJECTS + NUMERIC)
            others = [f'#pragma push_macro("{name}")\n#undef {name}\n{name}\n#pragma pop_macro("{name}")', "#"]
            return [self._choose([f"#undef {name}", f" # line {self._random.randint(1, 99)}", *others])]
        if roll < 0.52:
            return ["F(a", self._test("if"), "b", "#else", "A", "#endif", ")"]
        if roll < 0.6:
            return self._bits()
        return [self._joined(self._some(lambda: self._item([], 3, True), 4, 1), breaks=True)]

    def _bits(self):
        """Shows more of a value than whether it is 0."""
        value = self._expression(3)
        tests = [f"({value}) < 0", f"({value}) & 1", f"({value}) >> {self._random.randrange(64)} & 1"]
        return [f"#if {test}\nbit{number}\n#endif" for number, test in enumerate(tests)]

    def _definition(self, name):
        if name in NUMERIC:
            return f"#define {name} {self._expression(2, NUMERIC[: NUMERIC.index(name) + 1])}"
        written = FUNCTIONS.get(name)
        parameters = [one.removesuffix("...") or "__VA_ARGS__" for one in written or []]
        head = name if written is None else f"{name}({', '.join(written)})"
        return f"#define {head} {self._body(parameters, name in 'VWN', True)}"

    def _body(self, parameters, is_variadic, may_be_optional):
        def optional():
            return f"__VA_OPT__({self._body(parameters, True, False)})"

        def operand():
            if is_variadic and may_be_optional and self._chance(0.2):
                return optional()
            return self._choose(parameters if parameters and self._chance(0.5) else _WORDS)

        def part():
            roll = self._random.random()
            if roll < 0.07:
                return self._choose([" ## ", "##"]).join(self._some(operand, 3, 2))
            if roll < 0.15 and parameters:
                return self._choose(["#", "# ", "%:"]) + self._choose(parameters)
            if roll < 0.35 and is_variadic and may_be_optional:
                return self._choose([optional(), optional(), "#" + optional(), f", ## {parameters[-1]}"])
            if roll > 0.99 and may_be_optional:
                return self._choose(["F(", "("])
            return self._item(parameters, 2, False)

        return self._joined(self._some(part, 4))

    def _item(self, parameters, depth, breaks):
        roll = self._random.random()
        if roll < 0.3 and parameters:
            return self._choose(parameters)
        if roll < 0.55 and depth:
            return self._call(parameters, depth, breaks)
        pools = [OBJECTS] * 4 + [_WORDS, _SIGNS.split()] * 2 + [list(FUNCTIONS), _ODD]
        return self._choose(self._choose(pools))

    def _call(self, parameters, depth, breaks):
        def argument():
            return self._joined(self._some(lambda: self._item(parameters, depth - 1, breaks), 2), breaks)

        name = self._choose([*FUNCTIONS, "STR", "XSTR", "XSTR", "CAT", ""])
        if name == "CAT":
            return f"{self._choose([name, name, 'XCAT'])}({self._choose(['', *_WORDS])},{self._choose(['', *_WORDS])})"
        least, most = {"G": (2, 2), "H": (0, 0), "F": (1, 1), "": (1, 1)}.get(name, (0, 3))
        inner = self._choose([",", ", ", " ,"]).join(self._some(argument, most, least))
        return self._joined([name, f"({inner})"], breaks)

    def _test(self, word):
        if self._chance(0.15):
            return f"#{word}{self._choose(['def', 'ndef'])} {self._choose(MACROS + _KNOWN)}"
        condition = self._expression(4)
        if self._chance(0.02):
            flaw = self._choose(["(", ")", "+", "1", "?", ":", "=", "1.0", '"s"', "08", "0x", "1uu", "''", "defined"])
            condition = self._choose([f"{flaw} {condition}", f"{condition} {flaw}"])
        return f"#{word} {condition}"

    def _expression(self, depth, macros=NUMERIC):
        def inner():
            return self._expression(depth - 1, macros)

        roll = self._random.random()
        if not depth or roll < 0.12:
            return self._leaf(macros)
        if roll < 0.22:
            return f"{self._choose(UNARY)} {inner()}"
        if roll < 0.34:
            return f"{inner()} ? {inner()} : {inner()}"
        if roll < 0.44:
            return f"({inner()})"
        if roll < 0.48:
            first, second = (self._leaf([], False) for _ in range(2))
            return self._choose([f"PICK({first}, 2, {second})", f"MINUS({first}, {second})", "MINUS(3)", "CAT(1, 0)"])
        sign = self._choose(BINARY)
        divides = sign in "/%" and self._chance(0.85)
        return f"{inner()} {sign} {self._choose(['2', '-3', '7u', '-1']) if divides else inner()}"

    def _leaf(self, macros, may_ask=True):
        roll = self._random.random()
        if roll < 0.12 and macros:
            return self._choose(macros)
        if roll < 0.22 and may_ask:
            return self._choose(["defined({})", "defined {}", "defined ( {} )"]).format(self._choose(MACROS + _KNOWN))
        if roll < 0.3:
            return self._choose(self._choose([_CHARACTERS.split(), [one for one in _KNOWN if one != "__GNUC__"]]))
        value = self._choose(_EDGES) if self._chance(0.15) else self._random.randrange(9)
        digits = self._choose(["{}"] * 4 + ["0{:o}", "0x{:x}", "0X{:X}", "0b{:b}"]).format(value)
        return "-" * self._chance(0.2) + digits + self._choose([""] * 14 + ["u", "U", "l", "LL", "ul", "llU"]) + " "
