"""Random Promela models, small enough to search at once, that use the whole language.

Values stay small and indices in range. The models keep clear of what `pan` cannot search: loops that need not end
inside an atomic sequence, `a[a[i]]` as a target, and a `d_step` that opens with no test or assignment.
"""

from dataclasses import dataclass, field, replace

_FORMULAS = ("[] ({p})", "<> ({p})", "[] <> ({p})", "<> [] ({p})", "[] (({p}) -> <> ({q}))", "({p}) U ({q})")
_COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")


@dataclass
class _Channel:
    # An expression that names it.
    name: str
    width: int
    # Whether it is never, and whether it is always, a rendezvous channel.
    is_buffer: bool
    is_rendezvous: bool


@dataclass
class _Body:
    """What one proctype has so far."""

    labels: list = field(default_factory=list)
    declared: int = 0


@dataclass(frozen=True)
class _Context:
    """What a statement may use where it stands."""

    variables: tuple
    channels: tuple = ()
    # Expressions that cannot be assigned to.
    values: tuple = ()
    inlines: tuple = ()
    # Calls that `run` can make.
    calls: tuple = ()
    body: _Body = field(default_factory=_Body)
    depth: int = 0
    in_loop: bool = False
    in_atomic: bool = False
    in_d_step: bool = False
    # Inside an inline or a `for`, whose statements neither jump nor declare.
    is_plain: bool = False

    def inner(self, **changes):
        return replace(self, depth=self.depth + 1, **changes)


def generate(random):
    lines, variables = _variables(random)
    has_priorities = random.random() < 0.06
    declarations, channels = _channels(random, rendezvous=not has_priorities)
    context = _Context(tuple(variables), tuple(channels))
    lines += ["hidden byte spare", "mtype = { ping, pong }", "mtype = { stop }", "#define LIMIT 3", *declarations]
    if random.random() < 0.25:
        inside = replace(context, variables=("v", *variables), is_plain=True, depth=1)
        lines.append(f"inline act(v) {{\n{_sequence(random, inside)}\n}}")
        context = replace(context, inlines=("act",))
    lines += _processes(random, context, has_priorities)
    if random.random() < 0.2:
        p, q = _comparison(random, context), _comparison(random, context)
        lines.append(f"ltl wanted {{ {random.choice(_FORMULAS).format(p=p, q=q)} }}")
    return "\n".join(lines) + "\n"


def _variables(random):
    lines, variables = ["byte x"], ["x"]
    for declaration, names in (
        (f"byte y = {random.randint(0, 2)}", ["y"]),
        ("bit flag", ["flag"]),
        ("unsigned small : 2 = 3", ["small"]),
        ("short row[2] = 1", ["row[0]", "row[x % 2]"]),
        ("typedef Pair { byte a = 1; bool b[2] }\nPair pairs[2]", ["pairs[1].a", "pairs[x % 2].b[1]"]),
    ):
        if random.random() < 0.3:
            lines.append(declaration)
            variables += names
    return lines, variables


def _channels(random, rendezvous):
    lines, channels = [], []
    for name in "cd"[: random.choice([0, 1, 1, 2])]:
        capacity = random.choice([1, 0, 0, 2] if rendezvous else [1, 2])
        fields = random.choice([["byte"], ["bit"], ["mtype", "byte"], ["byte", "bit"]])
        is_array = random.random() < 0.3
        lines.append(f"chan {name}{'[2]' * is_array} = [{capacity}] of {{ {', '.join(fields)} }}")
        names = [f"{name}[0]", f"{name}[x % 2]"] if is_array else [name]
        channels += [_Channel(one, len(fields), capacity > 0, capacity == 0) for one in names]
    return lines, channels


def _processes(random, context, has_priorities):
    lines, calls = [], []
    for name in ("P", "Q", "R")[: random.choice([2, 2, 1, 3])]:
        is_run = random.random() < 0.3
        own, parameters, arguments = context, [], []
        if is_run and random.random() < 0.6:
            parameters.append("byte given")
            arguments.append(random.choice(["1", "x", "_pid"]))
            own = replace(own, **{random.choice(["values", "variables"]): ("given", *own.variables)})
        if is_run and context.channels and random.random() < 0.6:
            channel = random.choice(context.channels)
            parameters.append("chan link")
            arguments.append(channel.name)
            own = replace(own, channels=(replace(channel, name="link"), *own.channels))
        start = "" if is_run else random.choice(["active ", "active ", "active ", "active [2] "])
        clauses = f" priority {random.randint(1, 3)}" if has_priorities else ""
        clauses += f" provided ({_comparison(random, context)})" if random.random() < 0.06 else ""
        own = replace(own, calls=tuple(calls) if random.random() < 0.2 else ())
        lines.append(f"{start}proctype {name}({'; '.join(parameters)}){clauses} {_body(random, own)}")
        calls += [f"{name}({', '.join(arguments)})"] * is_run
    if calls:
        lines.append(_init(random, context, calls))
    if random.random() < 0.15:
        lines.append(f"active proctype Idle() {{ byte turn; {random.choice(['', 'end: '])}do :: turn = !turn od }}")
    if random.random() < 0.1 and not has_priorities:
        lines += _client_and_server(random)
    return lines


def _init(random, context, calls):
    steps = [_start(random, call) for call in calls]
    text = _joined(random, steps)
    text = f"atomic {{ {text} }}" if random.random() < 0.5 else text
    if random.random() < 0.3:
        text = _joined(random, [text, "_nr_pr == 1", f"assert({_comparison(random, context)})"])
    return f"init {{ byte k; {text} }}"


def _start(random, call):
    return random.choice(
        [
            f"run {call}",
            f"run {call}",
            f"k = run {call}",
            f"for (k : 1 .. 2) {{ run {call} }}",
            f"if :: run {call} :: x == 0 fi",
        ]
    )


def _client_and_server(random):
    """A channel of a process travels through another channel."""
    mine, requests = random.randint(0, 1), random.randint(0, 1)
    return [
        f"chan requests = [{requests}] of {{ chan }}",
        "active proctype Server() { chan to; end: do :: requests?to -> to!x od }",
        f"active proctype Client() {{ chan mine = [{mine}] of {{ byte }}; requests!mine; mine?x }}",
    ]


def _body(random, context):
    declarations, context = [], replace(context, body=_Body())
    if random.random() < 0.6:
        declarations.append(f"byte own = {random.choice(['0', '1', 'x', '_pid % 2'])}")
        context = replace(context, variables=("own", "own", *context.variables))
    extras = [value for value in ("_pid", "_nr_pr", "_last") if random.random() < 0.05]
    context = replace(context, values=(*context.values, *extras))
    statements = _sequence(random, context)
    if random.random() < 0.4:
        other = _option(random, replace(context, in_loop=True, depth=1))
        statements = f"{random.choice(['', 'end: '])}do\n:: x < LIMIT -> {statements}\n:: {other}\nod"
    return "{\n" + _joined(random, [*declarations, "byte i", statements]) + "\n}"


def _joined(random, statements):
    return statements[0] + "".join(random.choice(["; ", "\n", ";\n", " -> "]) + one for one in statements[1:])


def _sequence(random, context, first=None):
    statements = [first or _statement(random, context, opens=True)]
    for _ in range(random.randint(0, max(1, 3 - context.depth))):
        if not context.is_plain and random.random() < 0.05:
            context.body.declared += 1
            name = f"late{context.body.declared}"
            statements.append(f"byte {name}{random.choice(['', ' = x'])}")
            context = replace(context, variables=(name, *context.variables))
        else:
            statements.append(_labelled(random, context))
    if jump := _jump(random, context):
        statements.append(jump)
    return _joined(random, statements)


def _labelled(random, context):
    statement = _statement(random, context)
    takes_no_label = " unless " in statement or statement.startswith("d_step")
    if context.is_plain or context.in_d_step or takes_no_label or random.random() >= 0.12:
        return statement
    label = f"{random.choice(['here', 'end', 'progress'])}{len(context.body.labels)}"
    context.body.labels.append(label)
    return f"{label}: {statement}"


def _jump(random, context):
    if context.is_plain or context.in_d_step:
        return None
    if context.in_loop and random.random() < 0.3:
        return "break"
    if context.body.labels and not context.in_atomic and random.random() < 0.25:
        return f"goto {random.choice(context.body.labels)}"
    return None


def _statement(random, context, opens=False):
    if context.depth < 3 and random.random() < 0.4 - 0.08 * context.depth:
        return _compound(random, context, opens)
    kinds = [_assignment, _assignment, _assertion, _idle]
    kinds += [_swap] if context.in_d_step else [_test]
    kinds += [_send, _receive] if context.channels and not context.in_d_step else []
    kinds += [_call] if context.inlines and not context.in_d_step else []
    if context.calls and not (context.in_d_step or context.in_atomic) and random.random() < 0.2:
        return f"if :: _nr_pr < 5 -> run {random.choice(context.calls)} :: else fi"
    return random.choice(kinds)(random, context)


def _compound(random, context, opens):
    kinds = [_selection, _selection, _block]
    kinds += [] if context.is_plain else [_for]
    kinds += [] if context.in_d_step else [_atomic, _atomic, _d_step, _select]
    kinds += [] if context.in_d_step or context.in_atomic else [_repetition]
    kinds += [] if context.in_d_step or opens else [_unless]
    return random.choice(kinds)(random, context)


def _option(random, context):
    guard = _guard(random, context) if context.in_d_step or random.random() < 0.7 else None
    if guard and not (context.is_plain or context.in_d_step) and guard[0] != "{" and random.random() < 0.05:
        context.body.declared += 1
        guard = f"end_option{context.body.declared}: {guard}"
    return _sequence(random, context, guard)


def _options(random, context):
    options = [_option(random, context) for _ in range(random.randint(1, 3 - (context.depth > 1)))]
    if context.in_d_step or random.random() < 0.35:
        options.insert(random.randint(0, len(options)), _sequence(random, context, "else"))
    return "".join(f"\n:: {option}" for option in options)


def _selection(random, context):
    return f"if{_options(random, context.inner())}\nfi"


def _repetition(random, context):
    return f"do{_options(random, context.inner(in_loop=True))}\n:: {_guard(random, context)} -> break\nod"


def _block(random, context):
    return f"{{ {_sequence(random, context.inner())} }}"


def _atomic(random, context):
    return f"atomic {{ {_sequence(random, context.inner(in_atomic=True))} }}"


def _d_step(random, context):
    inner = context.inner(in_d_step=True)
    buffers = replace(context, channels=tuple(channel for channel in context.channels if channel.is_buffer))
    openers = [_assignment, _comparison, _selection, *([_send, _receive] if buffers.channels else [])]
    opener = random.choice(openers)
    return f"d_step {{ {_sequence(random, inner, opener(random, inner if opener is _selection else buffers))} }}"


def _unless(random, context):
    inner = context.inner()
    return f"{{ {_sequence(random, inner)} }} unless {{ {_sequence(random, inner, _guard(random, context))} }}"


def _for(random, context):
    return f"for (i : 0 .. {random.choice(['1', 'x % 2'])}) {{ {_sequence(random, context.inner(is_plain=True))} }}"


def _select(random, context):
    return f"select (x : {random.choice(['0 .. 1', '1 .. 2', '(0) .. 2'])})"


def _call(random, context):
    return f"{random.choice(context.inlines)}({random.choice(context.variables)})"


def _guard(random, context):
    if context.in_d_step:
        return _comparison(random, context)
    return random.choice([_test, _test, *([_receive, _send] if context.channels else [])])(random, context)


def _test(random, context):
    buffers = [channel for channel in context.channels if channel.is_buffer]
    if random.random() < 0.08:
        return "(timeout)"
    if buffers and random.random() < 0.25:
        channel = random.choice(buffers)
        if random.random() < 0.5:
            return f"{channel.name}{random.choice(['?', '??'])}[{_pattern(random, context, channel)}]"
        return f"{random.choice(['empty', 'nempty', 'full', 'nfull'])}({channel.name})"
    test = _comparison(random, context)
    return f"({test} {random.choice(['||', '&&'])} {_comparison(random, context)})" if random.random() < 0.2 else test


def _comparison(random, context):
    return f"{_operand(random, context)} {random.choice(_COMPARISONS)} {random.randint(0, 2)}"


def _operand(random, context):
    lengths = [f"len({channel.name})" for channel in context.channels if channel.is_buffer]
    return random.choice([*context.variables, *context.variables, *context.values, *lengths])


def _value(random, context):
    if random.random() >= 0.6:
        return str(random.randint(0, 2))
    operand = _operand(random, context)
    return random.choice(
        [
            f"({operand} + 1) % LIMIT",
            operand,
            f"({operand} {random.choice('*^|&')} {_operand(random, context)}) % LIMIT",
            f"({_comparison(random, context)} -> 1 : 2)",
            f"({operand} << 1 >> 1 == 1)",
        ]
    )


def _assignment(random, context):
    return f"{random.choice(context.variables)} = {_value(random, context)}"


def _swap(random, context):
    one, other = random.choice(context.variables), random.choice(context.variables)
    return f"spare = {one}; {one} = {other}; {other} = spare"


def _assertion(random, context):
    return f"assert({_operand(random, context)} {random.choice(['< 9', '!= 2', '< 3', '>= 0'])})"


def _idle(random, context):
    return random.choice(["skip", f'printf("%d\\n", {_operand(random, context)})', "skip; skip"])


def _send(random, context):
    channel = random.choice(context.channels)
    values = [random.choice([_value(random, context), "ping"]) for _ in range(channel.width)]
    sign = "!!" if channel.is_buffer and random.random() < 0.15 else "!"
    is_bracketed = channel.width > 1 and values[0] == "ping"
    return f"{channel.name}{sign}{f'ping({values[1]})' if is_bracketed else ', '.join(values)}"


def _receive(random, context):
    channel = random.choice(context.channels)
    sign = "??" if channel.is_buffer and random.random() < 0.2 else "?"
    pattern = _pattern(random, context, channel)
    if channel.is_buffer and random.random() < 0.1:
        return f"{{ {channel.name}{sign}<{pattern}> }}"
    return f"{channel.name}{sign}{pattern}"


def _pattern(random, context, channel):
    """`pan` takes back a receive wrongly if that cuts a value, or changes what its channel or a later field names."""
    fields = []
    for _ in range(channel.width):
        is_first = all(one in ("_", "1", "ping") for one in fields)
        unfit = ("v", "flag", "small", *["x"] * ("x" in channel.name))
        targets = [one for one in context.variables if one not in unfit]
        choices = ["_", "1", "ping", f"eval({random.choice(context.variables)})"]
        field = random.choice([*(targets * 2 if is_first else []), *choices])
        reads_a_target = field.startswith(tuple(f"eval({one.partition('[')[0]}" for one in fields))
        fields.append("_" if reads_a_target else field)
    return ", ".join(fields)
