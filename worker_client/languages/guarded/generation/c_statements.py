"""Turns what a transition does into C that changes the target `t`."""

from collections.abc import Sequence

from worker_client.languages.guarded.analysis.walk import may_fail
from worker_client.languages.guarded.generation.c_expressions import Expressions, number
from worker_client.languages.guarded.program import (
    Append,
    Assert,
    Assignment,
    Fail,
    Number,
    Outgrow,
    Print,
    Process,
    Read,
    Reset,
    Site,
    Statement,
    Take,
    Transition,
    Variable,
    wrap,
)

_WORD_MASK = (1 << 64) - 1


class Statements:
    def __init__(self, expressions: Expressions, sites: Sequence[Site]) -> None:
        """A transition of one of the `sites` marks that as run."""
        self._c, self._layout = expressions, expressions.layout
        self._sites = {site: number for number, site in enumerate(sites)}
        # What `Outgrow` statements raise, each with its number.
        self.limits: dict[Exception, int] = {}

    def site_number(self, transition: Transition) -> int | None:
        return transition.site and self._sites.get(transition.site)

    def limit_number(self, statement: Outgrow) -> int:
        return self.limits.setdefault(statement.error, len(self.limits) + 1)

    def of(self, transition: Transition) -> str:
        site = self.site_number(transition)
        code = [] if site is None else [f"if (!f) mark_site(step, {site});"]
        code += map(self._statement, transition.transfer)
        if transition.source != transition.target:
            code.append(self._enter(transition.process, transition.target))
        code += map(self._statement, transition.effects)
        if transition.starts:
            code.append(self._enter(*transition.starts))
        return " ".join(code)

    def _enter(self, process: Process, state: int) -> str:
        field, stored = self._layout.fields.get(process), self._layout.controls[process].numbers.get(state)
        return f"PUT(t, {field.start}, {field.bits}, {stored});" if field and stored is not None else ""

    def _statement(self, statement: Statement) -> str:
        c = self._c
        match statement:
            case Assignment(target, Number(value)) if code := self._store_number(target, value):
                return code
            case Assignment():
                return self._store(statement.target, c.value(statement.value, "t"))
            case Reset():
                return self._reset(statement.variable)
            case Append():
                return self._append(statement)
            case Take():
                return self._take(statement)
            case Assert():
                fault = c.faults.assertion(statement)
                return f"if (UNLIKELY(!{c.value(statement.condition, 't')}) && !f) note_broken(sink, {fault});"
            case Fail():
                return f"if (!f) f = {c.faults.error(statement.cause, statement.offset)};"
            case Print():
                return " ".join(f"(void){c.value(value, 't')};" for value in statement.values if may_fail(value))
            case Outgrow():
                return f"if (!f) step->limit = {self.limit_number(statement)};"

    def _store(self, target: Read, value: str) -> str:
        c, variable = self._c, target.variable
        start = f"int32_t x = {c.converted(value, variable.bounds)}"
        if (field := self._layout.fields.get(variable)) is None:
            check = f"if (x != {number(variable.initial[0])} && !f) f = FAULT_RANGE;"
            return f"{{ {start}; (void){c.index(target, 't')}; {check} }}"
        position = c.position(variable, c.index(target, "t"))
        if position.isdecimal() and variable.bounds == (field.low, field.low + (1 << field.bits) - 1):
            return f"{{ {start}; PUT(t, {position}, {field.bits}, (uint32_t)(x - {number(field.low)})); }}"
        return f"{{ {start}; field_set(t, {position}, {field.bits}, {number(field.low)}, x, &f); }}"

    def _store_number(self, target: Read, value: int) -> str | None:
        """Where nothing has to be checked when the code runs."""
        field = self._layout.fields.get(target.variable)
        if field is None or may_fail(target):
            return None
        stored = wrap(value, target.variable.bounds) - field.low
        position = self._c.position(target.variable, self._c.index(target, "t"))
        return f"PUT(t, {position}, {field.bits}, {stored}u);" if 0 <= stored < 1 << field.bits else None

    def _reset(self, variable: Variable) -> str:
        mask, code = self._layout.mask(variable), []
        for word in range((mask.bit_length() + 63) // 64):
            if bits := mask >> 64 * word & _WORD_MASK:
                initial = self._layout.initial >> 64 * word & bits
                code.append(f"t->w[{word}] = (t->w[{word}] & ~{bits}ull) | {initial}ull;")
        return " ".join(code)

    def _append(self, append: Append) -> str:
        c, count = self._c, len(append.values)
        c.tables.allow_fields(count)
        message = ", ".join(c.value(value, "t") for value in append.values) or "0"
        start = f"const buffer_t *b = {c.buffer(append.queue, 't')}; int32_t m[] = {{{message}}};"
        return f"{{ {start} buffer_append(t, b, {count}, m, {int(append.in_order)}, &f); }}"

    def _take(self, take: Take) -> str:
        c, queue = self._c, take.match.queue
        count = max((len(channel.buffers) for channel in queue.channels.values()), default=0)
        c.tables.allow_fields(max(take.targets, default=0) + 1)
        code = [f"const buffer_t *b = {c.buffer(queue, 't')};"]
        code.append(c.search(take.match, "t") if take.match.anywhere else "const int32_t at = 0;")
        code += (self._store(target, f"buffer_get(t, b, {field}, at)") for field, target in take.targets.items())
        if not take.keeps:
            code.append(f"buffer_remove(t, b, {count}, at);")
        return f"{{ {' '.join(code)} }}"
