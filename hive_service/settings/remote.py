"""The settings of the commands that ask a Hive about its runs."""

from hive_service.settings import values
from hive_service.settings.access import Connecting
from hive_service.settings.option import Argument, Arguments, Seconds, Settings, Switch, Value
from hive_service.settings.output import Saving
from protocol.errors import InputError


class RemoteRun(Connecting):
    run_id: Argument[str, str] = Argument("RUN", values.run_name, "as printed by `hive submit`", kw_only=False)


class Waiting(Settings):
    wait: Switch = Switch("wait for the run to end, and give its result")


class FetchSettings(RemoteRun, Waiting, Saving):
    """Those of `hive result`."""


class StatusSettings(Connecting):
    run_id: Argument[str, str | None] = Argument(
        "RUN", values.run_name, "show only this run, in detail", required=False
    )


class RemoveSettings(Connecting):
    run_ids: Arguments = Arguments("RUN", values.run_name, "runs that have ended")
    older_than: Seconds = Value("AGE", values.age, "all runs that ended this long ago, as in `12h` or `30d`")

    def validate(self) -> None:
        super().validate()
        if not self.run_ids and self.older_than is None:
            raise InputError("name the runs to remove, or give --older-than")
