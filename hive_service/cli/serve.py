"""`hive serve`: the Hive, as a daemon that takes runs or for the one run of some subsystem files."""

from hive_service.cli.terminal import printer
from hive_service.runs.serve import serve
from hive_service.settings.serve import ServeSettings

EXAMPLE = "hive serve --listen 0.0.0.0:7433 --token-file token --state-dir state"


Arguments = ServeSettings


def run(arguments: Arguments) -> int:
    return serve(arguments, printer(arguments.json, arguments.short))
