"""What the commands print. Every command loads this package, so it imports nothing heavy."""

from hive_service.cli.terminal.result import add_output, report
from hive_service.cli.terminal.status import print_status
from hive_service.runs.progress import ProgressDisplay

__all__ = ["ProgressDisplay", "add_output", "print_status", "report"]
