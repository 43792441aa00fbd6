from importlib import import_module

import pytest

from hive_service.cli.main import COMMANDS
from tests.docs.option_tables import PAGES, row_of, up_to_date


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_tables_of_options_are_those_of_the_settings(path):
    assert path.read_text() == up_to_date(path.read_text()), "run `python -m tests.docs.option_tables`"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_of_a_command_is_in_a_table(command):
    manual = PAGES[0].read_text()
    options = import_module(f"hive_service.cli.{command}").Arguments.options.values()
    assert [option.flag for option in options if option.flag.startswith("-") and row_of(option) not in manual] == []
