"""From a class of settings to a command's parser and help. The parser only collects texts; the settings check them."""

import argparse
from typing import Any

from hive_service.settings.option import Argument, Arguments, Option, Repeated, Settings, Switch, Toggle, Value


def add_options(parser: argparse.ArgumentParser, settings: type[Settings]) -> None:
    groups: dict[str, argparse._ActionsContainer] = {"": parser}
    for option in settings.options.values():
        help_text = option.description.replace("`", "").replace("%", "%%")
        if isinstance(option, Argument | Arguments):
            count = "*" if isinstance(option, Arguments) else None if option.required else "?"
            parser.add_argument(option.name, metavar=option.placeholder, nargs=count, help=help_text)
            continue
        if option.heading not in groups:
            groups[option.heading] = parser.add_argument_group(option.heading)
        flags = [f"-{option.letter}", option.flag] if isinstance(option, Value) and option.letter else [option.flag]
        groups[option.heading].add_argument(*flags, dest=option.name, help=help_text, **_how_to_collect(option))


def _how_to_collect(option: Option[Any, Any]) -> dict[str, Any]:
    if isinstance(option, Switch):
        return {"action": "store_const", "const": not option.default}
    if isinstance(option, Toggle):
        return {"action": argparse.BooleanOptionalAction}
    assert isinstance(option, Value)
    if isinstance(option, Repeated):
        return {"metavar": option.placeholder, "action": "append"}
    if option.if_repeated is not None:
        return {"metavar": option.placeholder, "action": _Once, "const": option.if_repeated}
    return {"metavar": option.placeholder, "required": option.required}


class _Once(argparse.Action):
    """By default the last value wins, which would give a `holds` with the earlier ones never checked."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option_string: Any = None) -> None:
        if getattr(namespace, self.dest) is not None:
            raise argparse.ArgumentError(self, f"may be given only once; {self.const}")
        setattr(namespace, self.dest, value)
