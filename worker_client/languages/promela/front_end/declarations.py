"""The parser of declarations: variables, channels, structures and mtypes."""

from worker_client.languages.promela.front_end.expressions import MAX_MESSAGE_FIELDS, ExpressionParser
from worker_client.languages.promela.front_end.known_values import known_value
from worker_client.languages.promela.front_end.lexer import SEPARATORS, Cursor
from worker_client.languages.promela.front_end.scopes import Declarator, Declared, Names, Structure
from worker_client.languages.promela.front_end.syntax import (
    BIT,
    BOUNDS,
    BYTE,
    MAX_PROCESSES,
    ChannelType,
    Expression,
    Member,
    Number,
    Predefined,
    Reference,
    Type,
    Variable,
)
from worker_client.languages.tokens import Token

# The values in one variable, and in one channel.
MAX_CELLS = 65_535
MAX_STRUCTURE_DEPTH = 32
_MAX_MTYPES = 255
_VISIBILITIES = ("hidden", "show", "local")


class DeclarationParser:
    def __init__(self, tokens: Cursor, names: Names, expressions: ExpressionParser) -> None:
        self._tokens = tokens
        self._names = names
        self._expressions = expressions
        # For each structure: how many values it holds, and how deep its structures nest.
        self._sizes: dict[Structure, int] = {}
        self._depths: dict[Structure, int] = {}

    def at_declaration(self) -> bool:
        word = self._tokens.current.text
        return word in (*BOUNDS, *_VISIBILITIES, "unsigned") or isinstance(self._names.meaning(word), Structure)

    def at_mtype_names(self) -> bool:
        ahead = 3 if self._tokens.peek().text == ":" else 1
        return self._tokens.current.text == "mtype" and self._tokens.peek(ahead).text in ("=", "{")

    def variables(self) -> list[tuple[Token, Declared]]:
        """Reads one declaration, and declares its variables."""
        visibility = self._tokens.take().text if self._tokens.current.text in _VISIBILITIES else None
        type_ = self._type()
        declared = []
        while True:
            name = self._tokens.current
            declared.append((name, self.declare(name, self._declarator(type_), visibility == "hidden")))
            if not self._tokens.accept(","):
                return declared

    def declare(self, name: Token, declarator: Declarator, is_hidden: bool = False) -> Declared:
        declared = Declared(declarator, {})
        for path, leaf in declarator.leaves():
            assert isinstance(leaf.type, Type)
            # `pan` keeps an array of bits in bytes, and does not cut what is stored there to one bit.
            is_bit_array = leaf.type.name in ("bit", "bool") and leaf.member.length is not None
            type_ = leaf.type._replace(bounds=BYTE) if is_bit_array else leaf.type
            variable = Variable(path, type_, leaf.initial, name.offset, self._names.proctype is None, is_hidden)
            declared.variables[tuple(member.name for member in path)] = variable
        self._names.define(self._tokens.source, name, declared)
        owner = self._names.proctype
        (owner.variables if owner else self._names.specification.globals).extend(declared.variables.values())
        return declared

    def structure(self) -> None:
        self._tokens.expect("typedef")
        name = self._tokens.expect_kind("name", "the name of a structure")
        structure = Structure({})
        self._tokens.expect("{")
        while not structure.fields or not self._tokens.accept("}"):
            if self.at_mtype_names():
                self.mtype_names()
            else:
                self._read_fields(structure)
            if self._tokens.current.text in SEPARATORS:
                self._tokens.take()
        inner = [self._depths[field.type] for field in structure.fields.values() if isinstance(field.type, Structure)]
        self._depths[structure] = 1 + max(inner, default=0)
        self._sizes[structure] = sum(map(self._size, structure.fields.values()))
        if self._depths[structure] > MAX_STRUCTURE_DEPTH:
            raise self._tokens.error(name, f"structures nest more than {MAX_STRUCTURE_DEPTH} deep")
        self._names.define(self._tokens.source, name, structure)

    def mtype_names(self) -> None:
        self._tokens.expect("mtype")
        known = self._names.specification.mtypes.setdefault(self._subtype(), [])
        self._tokens.accept("=")
        self._tokens.expect("{")
        names: list[Token] = []
        while not names or not self._tokens.accept("}"):
            names.append(self._tokens.expect_kind("name", "a name"))
            while self._tokens.accept(","):
                pass
        for name in reversed(names):
            known.append(name.text)
            if len(known) > _MAX_MTYPES:
                raise self._tokens.error(name, f"an mtype has at most {_MAX_MTYPES} names")
            self._names.define(self._tokens.source, name, Number(len(known), name.text))

    def process_count(self) -> int:
        """What follows `active`. SPIN starts no process for a negative number."""
        mark = self._tokens.mark()
        if (self._bracketed_value() or 0) < 0:
            return 0
        self._tokens.rewind(mark)
        return self._constant("the number of processes", 0, MAX_PROCESSES)

    def _constant(self, what: str, least: int, most: int) -> int:
        first, value = self._tokens.peek(), self._bracketed_value()
        if value is None or not least <= value <= most:
            raise self._tokens.error(first, f"{what} must be a constant from {least} to {most}")
        return value

    def _bracketed_value(self) -> int | None:
        """SPIN also takes a variable there, for its initial value."""
        self._tokens.expect("[")
        value = known_value(self._expressions.expression(), _written_value)
        self._tokens.expect("]")
        return value

    def _read_fields(self, structure: Structure) -> None:
        if self._tokens.current.text in _VISIBILITIES and self._tokens.take().text == "hidden":
            raise self._tokens.error(self._tokens.previous, "a field cannot be hidden")
        type_ = self._type()
        while True:
            name = self._tokens.current
            if name.text in structure.fields:
                raise self._tokens.error(name, f"there is already a field {name.text}")
            structure.fields[name.text] = self._declarator(type_)
            if not self._tokens.accept(","):
                return

    def _subtype(self) -> str:
        return self._tokens.expect_kind("name", "the name of a subtype").text if self._tokens.accept(":") else ""

    def _type(self) -> Type | Structure:
        word = self._tokens.current.text
        meaning = self._names.meaning(word)
        if word not in (*BOUNDS, "unsigned") and not isinstance(meaning, Structure):
            raise self._tokens.expected("a type")
        self._tokens.take()
        if isinstance(meaning, Structure):
            return meaning
        # The declarator has the width of an `unsigned`.
        return Type(word, BOUNDS.get(word, BIT), self._subtype() if word == "mtype" else "")

    def _declarator(self, type_: Type | Structure) -> Declarator:
        name = self._tokens.expect_kind("name", "a name")
        if isinstance(type_, Type) and type_.name == "unsigned":
            self._tokens.expect(":")
            width = self._expressions.literal()
            if not 1 <= width <= 31:
                raise self._tokens.error(self._tokens.previous, "the width of an unsigned must be from 1 to 31")
            type_ = type_._replace(bounds=(0, (1 << width) - 1))
        length = self._constant("the length of an array", 1, MAX_CELLS) if self._tokens.current.text == "[" else None
        declarator = Declarator(Member(name.text, length), type_)
        if self._size(declarator) > MAX_CELLS:
            raise self._tokens.error(name, f"{name.text} holds more than {MAX_CELLS:,} values")
        if not self._tokens.accept("="):
            return declarator
        if isinstance(type_, Structure):
            self._initial(name, Type("int", BOUNDS["int"]), length)
            self._names.note(self._tokens.source, name, f"{name.text} takes its initial values only from its typedef")
            return declarator
        return declarator._replace(initial=self._initial(name, type_, length))

    def _size(self, declarator: Declarator) -> int:
        one = self._sizes[declarator.type] if isinstance(declarator.type, Structure) else 1
        return one * (declarator.member.length or 1)

    def _initial(self, name: Token, type_: Type, length: int | None) -> Expression | list[int] | ChannelType:
        if self._tokens.current.text == "[":
            if type_.name != "chan":
                raise self._tokens.error(name, f"{name.text} is not a chan, and cannot be given a channel")
            return self._channel_type()
        if not self._tokens.accept("{"):
            return self._expressions.expression()
        if length is None:
            raise self._tokens.error(name, f"{name.text} is not an array, and cannot be given a list of values")
        values = self._tokens.separated(self._listed_value)
        self._tokens.expect("}")
        return (values + values[-1:] * length)[:length]

    def _listed_value(self) -> int:
        first = self._tokens.current
        value = known_value(self._expressions.expression(), lambda leaf, cell: None)
        if value is None:
            raise self._tokens.error(first, "expected a constant")
        return value

    def _channel_type(self) -> ChannelType:
        capacity = self._constant("the capacity of a channel", 0, MAX_CELLS)
        self._tokens.expect("of")
        brace = self._tokens.expect("{")
        fields = [field for fields in self._tokens.separated(self._message_fields) for field in fields]
        self._tokens.expect("}")
        if len(fields) > MAX_MESSAGE_FIELDS or len(fields) * capacity > MAX_CELLS:
            limits = f"{MAX_MESSAGE_FIELDS} fields, and a channel at most {MAX_CELLS:,} values"
            raise self._tokens.error(brace, f"a message holds at most {limits}")
        # `pan` keeps a message of one bit in a byte, and does not cut it.
        if len(fields) == 1 and fields[0].name in ("bit", "bool"):
            fields = [fields[0]._replace(bounds=BYTE)]
        return ChannelType(capacity, fields)

    def _message_fields(self) -> list[Type]:
        word, type_ = self._tokens.current, self._type()
        if word.text == "unsigned":
            raise self._tokens.error(word, "unsigned cannot be the type of a field of a message")
        if isinstance(type_, Structure) and self._sizes[type_] > MAX_MESSAGE_FIELDS:
            raise self._tokens.error(word, f"a message holds at most {MAX_MESSAGE_FIELDS} fields")
        return _flattened(type_)


def _flattened(type_: Type | Structure) -> list[Type]:
    if isinstance(type_, Type):
        return [type_]
    return [basic for field in type_.fields.values() for basic in _flattened(field.type) * (field.member.length or 1)]


def _written_value(leaf: Reference | Predefined, cell: int) -> int | None:
    initial = leaf.variable.initial if isinstance(leaf, Reference) else None
    return initial.value if isinstance(initial, Number) else None
