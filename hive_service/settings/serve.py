"""The settings of `hive serve`."""

from hive_service.server.listener import LEASE_SECONDS
from hive_service.settings import values
from hive_service.settings.access import DEFAULT_ADDRESS, Listening, Logging
from hive_service.settings.groups import LimitOptions, Planning, Violations
from hive_service.settings.option import Argument, File, FilePath, Toggle, Value
from hive_service.settings.output import Printing, Saving
from protocol.endpoint import Address
from protocol.errors import InputError


def _lease(text: str) -> float:
    if not 0.1 <= (value := values.seconds(text)) <= 86_400:
        raise ValueError(f"{text!r} is not from 0.1 to 86400 seconds")
    return value


class OneRun(Violations, Planning, LimitOptions, Printing, Saving):
    """What a Hive takes only with the files of a subsystem."""


class ServeSettings(Logging, Listening, OneRun):
    sub: Argument[FilePath, str | None] = Argument(
        "SUB", str, "serve only the run of these subsystem files", required=False
    )
    listen: Value[str, Address] = Value(
        "HOST:PORT", values.address, "for workers and users", variable="HIVE_LISTEN", default=DEFAULT_ADDRESS
    )
    http: Value[str, Address | None] = Value("HOST:PORT", values.address, "for the status page", variable="HIVE_HTTP")
    state_dir: File = Value(
        "DIR",
        str,
        "keep runs there, and resume them at the next start",
        variable="HIVE_STATE_DIR",
        otherwise="none, and runs end with the Hive",
    )
    data_dir: File = Value(
        "DIR",
        str,
        "a directory that the workers see too, so that stored states do not go through the Hive",
        variable="HIVE_DATA_DIR",
    )
    lease: Value[float, float] = Value(
        "SECONDS",
        _lease,
        "take back the jobs of a worker that is silent this long",
        variable="HIVE_LEASE",
        default=f"{LEASE_SECONDS:g}",
    )

    def validate(self) -> None:
        super().validate()
        if self.sub is not None:
            return
        for name, option in OneRun.options.items():
            if (value := getattr(self, name)) != option.value_of(None):
                flag = f"--no-{name}" if isinstance(option, Toggle) and not value else option.flag
                raise InputError(f"{flag} belongs to one run: give it with SUB, or to `hive submit`")
