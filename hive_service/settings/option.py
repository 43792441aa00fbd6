"""How an option is declared, and how a class of them becomes a frozen object whose values have been checked.

To a type checker, a class of settings is a dataclass whose fields are descriptors: `Option[Given, Read]` takes a
`Given` as a keyword, and reads as a `Read`. At run time the class holds the options and an instance holds the values.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NoReturn, TypeVar, dataclass_transform

from protocol.errors import InputError

Given = TypeVar("Given")
Read = TypeVar("Read")

FilePath = str | os.PathLike[str]


class BadOption(InputError):
    """A value that its option cannot take. The command prints its usage with it."""


class Option(ABC, Generic[Given, Read]):
    def __init__(self, meaning: str, variable: str = "") -> None:
        """`meaning` is shown in the help and in the manual. The environment's `variable` gives the default."""
        self.meaning, self.variable = meaning, variable
        # The keyword, and the heading that the help lists it under. Its class fills in both.
        self.name = self.heading = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.removesuffix("_").replace("_", "-")

    @property
    def description(self) -> str:
        return self.meaning

    @abstractmethod
    def value_of(self, given: object) -> Read:
        """`None` gives the default. Raises `BadOption` for a bad value, and `TypeError` for one of the wrong type."""

    def refuse(self, cause: str) -> NoReturn:
        raise BadOption(f"argument {self.flag}: {cause}") from None

    if TYPE_CHECKING:

        def __get__(self, settings: object, owner: object) -> Read: ...

        def __set__(self, settings: object, given: Given | None) -> None: ...


class Switch(Option[bool, bool]):
    """`--name`; or `--no-name`, for one that is on by default."""

    def __init__(self, meaning: str, *, default: bool = False, variable: str = "") -> None:
        super().__init__(meaning, variable)
        self.default = default

    @property
    def flag(self) -> str:
        return super().flag.replace("--", "--no-") if self.default else super().flag

    @property
    def description(self) -> str:
        return f"{self.meaning}; `${self.variable}` turns it on too" if self.variable else self.meaning

    def value_of(self, given: object) -> bool:
        if self.variable and os.environ.get(self.variable, "").lower() in ("1", "true", "yes", "on"):
            return True
        return self.default if given is None else _truth(self.name, given)


class Toggle(Option[bool, bool | None]):
    """`--name` and `--no-name`. With neither, other things decide."""

    def value_of(self, given: object) -> bool | None:
        return None if given is None else _truth(self.name, given)


class Value(Option[Given, Read]):
    """`--name VALUE`. A value from Python is read as its text would be, so both ways meet the same checks."""

    def __init__(
        self,
        placeholder: str,
        read: Callable[[str], Read],
        meaning: str,
        *,
        letter: str = "",
        variable: str = "",
        default: str | None = None,
        otherwise: str | None = None,
        required: bool = False,
        if_repeated: str | None = None,
    ) -> None:
        """`read` raises `ValueError` with the cause. `default` is a text for it; `otherwise` says what `None` means.

        With `if_repeated`, the option may be given only once, and that is the advice to whoever gives it twice.
        """
        super().__init__(meaning, variable)
        self.placeholder, self.read, self.letter = placeholder, read, letter
        self.default, self.otherwise = default, otherwise
        self.required, self.if_repeated = required, if_repeated

    @property
    def description(self) -> str:
        defaults = [self.variable and f"`${self.variable}`", self.default and f"`{self.default}`", self.otherwise]
        listed = ", or ".join(filter(None, defaults))
        return f"{self.meaning}; by default {listed}" if listed else self.meaning

    def value_of(self, given: object) -> Any:
        if given is None:
            given = os.environ.get(self.variable) or self.default
        if given is None and self.required:
            raise TypeError(f"option {self.name!r} is required")
        return None if given is None else self._checked(given)

    def _checked(self, given: object) -> Read:
        text = self._text(given)
        if "\0" in text:
            raise InputError("a path or an option holds a NUL character")
        try:
            return self.read(text)
        except ValueError as error:
            self.refuse(str(error))

    def _text(self, given: object) -> str:
        if isinstance(given, os.PathLike):
            return os.fsdecode(given)
        if isinstance(given, str | int | float) and not isinstance(given, bool):
            return str(given)
        raise TypeError(f"option {self.name!r} cannot be {given!r}")


class Names(Value[Sequence[str], list[str] | None]):
    """`--name A,B`, which from Python is a list."""

    def _text(self, given: object) -> str:
        return ",".join(map(super()._text, _several(given)))


class Repeated(Value[Given | Sequence[Given], Any]):
    """`--name VALUE`, any number of times. From Python it is one value, or a list of them."""

    def value_of(self, given: object) -> tuple[str, ...]:
        return () if given is None else tuple(map(self._checked, _several(given)))

    if TYPE_CHECKING:

        def __get__(self, settings: object, owner: object) -> tuple[str, ...]: ...


class Argument(Value[Given, Read]):
    """A value that is given by its position. `kw_only=False` tells a type checker so."""

    def __init__(
        self,
        placeholder: str,
        read: Callable[[str], Read],
        meaning: str,
        *,
        required: bool = True,
        kw_only: Literal[False] = False,
    ) -> None:
        super().__init__(placeholder, read, meaning, required=required)

    @property
    def flag(self) -> str:
        return self.placeholder


class Arguments(Repeated[str]):
    """Any number of values that are given by their position."""

    @property
    def flag(self) -> str:
        return self.placeholder


Text = Value[str, str | None]
File = Value[FilePath, str | None]
Number = Value[int, int | None]
Size = Value[int | str, int | None]
Seconds = Value[float, float | None]


@dataclass_transform(kw_only_default=True, field_specifiers=(Argument,))
class Settings:
    """The base of every class of options. A class has the options of its bases, from left to right, then its own."""

    options: ClassVar[dict[str, Option[Any, Any]]] = {}

    def __init_subclass__(cls, heading: str = "") -> None:
        cls.options = {}
        for base in cls.__bases__:
            cls.options |= getattr(base, "options", {})
        for name, option in vars(cls).items():
            if isinstance(option, Option):
                option.name, option.heading = name, heading
                cls.options[name] = option

    def __init__(self, *arguments: object, **given: object) -> None:
        """A misspelled option is refused: ignoring it could turn a violation into `holds`."""
        positional = [name for name, option in self.options.items() if isinstance(option, Argument)]
        given.update(zip(positional[: len(arguments)], arguments, strict=True))
        # An option whose name is a word of Python ends in an underscore, which a dictionary of options may leave out.
        given = {f"{name}_" if f"{name}_" in self.options else name: value for name, value in given.items()}
        for name in given:
            if name not in self.options:
                keywords = sorted(self.options.keys() - positional)
                raise TypeError(f"unexpected option {name!r}; the options are {', '.join(keywords)}")
        for name, option in self.options.items():
            vars(self)[name] = option.value_of(given.get(name))
        self.validate()

    def validate(self) -> None:
        """Raises `InputError` for options that do not go together. An override calls this one too."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"settings are frozen, so {name!r} cannot be set")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def _truth(name: str, given: object) -> bool:
    if not isinstance(given, bool):
        raise TypeError(f"option {name!r} takes True or False, not {given!r}")
    return given


def _several(given: object) -> Sequence[object]:
    return given if isinstance(given, Sequence) and not isinstance(given, str | bytes) else [given]
