"""The manual's tables of options, made from the settings. `python -m tests.docs.option_tables` rewrites them.

A table follows a comment. `<!-- options: A B -->` stands for the options that the classes A and B declare themselves,
and `<!-- keywords -->` for the keywords of the Python API.
"""

import pkgutil
import re
import typing
from importlib import import_module

import hive_service.settings
from hive_service.api import keywords
from hive_service.settings.option import Argument, FilePath, Names, Option, Repeated, Switch, Toggle
from tests.commands import ROOT

PAGES = [ROOT / "docs" / "reference" / "commands.md", ROOT / "docs" / "reference" / "api.md"]
CALLS = {
    "check": keywords.CheckCall,
    "explore": keywords.ExploreCall,
    "simulate": keywords.SimulateCall,
    "submit": keywords.SubmitCall,
    "fetch_result": keywords.FetchCall,
}
_TABLE = re.compile(r"^(<!-- (?:keywords|options: ([\w ]+)) -->\n)(?:\|.*\n)*", re.MULTILINE)
_TYPES = {
    str: "a string",
    str | typing.Literal[False]: "a string",
    int: "a whole number",
    float: "a number",
    FilePath: "a path",
    int | str: "bytes, or a size",
}


def up_to_date(page):
    def table(match):
        return match[1] + (_keyword_table() if match[2] is None else _option_table(match[2].split()))

    return _TABLE.sub(table, page)


def row_of(option):
    return _row(_spelling(option), option.description)


def _option_table(class_names):
    modules = pkgutil.iter_modules(hive_service.settings.__path__, "hive_service.settings.")
    known = {name: value for module in modules for name, value in vars(import_module(module.name)).items()}
    options = [value for name in class_names for value in vars(known[name]).values() if isinstance(value, Option)]
    return _head("Option", "Meaning") + "".join(map(row_of, options))


def _spelling(option):
    if isinstance(option, Toggle):
        return f"`{option.flag}`, `{option.flag.replace('--', '--no-')}`"
    if isinstance(option, Switch) or option.flag == option.placeholder:
        return f"`{option.flag}`"
    spelled = f"`{option.flag} {option.placeholder}`"
    return f"`-{option.letter}`, {spelled}" if option.letter else spelled


def _keyword_table():
    options = {name: call for call in CALLS.values() for name in call.options}
    by_takers = {}
    for name, call in options.items():
        if not isinstance(call.options[name], Argument):
            takers = tuple(function for function, other in CALLS.items() if name in other.options)
            by_takers.setdefault(takers, {}).setdefault(_value(call, name), []).append(name)
    rows = [
        _row(_quoted(names), _quoted(takers), value)
        for takers, by_value in by_takers.items()
        for value, names in by_value.items()
    ]
    return _head("Keyword", "Taken by", "Value") + "".join(rows)


def _value(call, name):
    option = call.options[name]
    if isinstance(option, Switch | Toggle):
        return "`True` or `False`"
    if isinstance(option, Names):
        return "a list of strings"
    given = typing.get_args(typing.get_type_hints(call)[name])[0]
    one = "a string" if typing.get_origin(given) is typing.Literal else _TYPES[given]
    return f"{one}, or a list of them" if isinstance(option, Repeated) else one


def _quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def _head(*cells):
    return _row(*cells) + _row(*["---"] * len(cells))


def _row(*cells):
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(up_to_date(path.read_text()))
