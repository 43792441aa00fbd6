"""What the commands print: a result, and a Hive's status. It imports nothing heavy, since most commands load it."""

from hive_service.cli.terminal.result import printer
from hive_service.cli.terminal.status import print_status

__all__ = ["print_status", "printer"]
