"""The errors that users see. Each carries a finished message and the exit code of the command that it ends."""


class HiveError(Exception):
    """Base of every error that is reported without a traceback."""

    exit_code = 4


class InputError(HiveError):
    """Bad usage, a bad model or a bad file: the user has to change something."""

    exit_code = 2


class RunError(HiveError):
    """The run could not go on: no Hive, no compiler, a full disk."""

    exit_code = 4


class Outgrown(RunError):
    """A search came to a step for which the model's states have no room, or its tables are too slow.

    The run starts again with states of another form.
    """

    def __init__(self, message: str, room: int, slots: int = 0) -> None:
        super().__init__(message)
        # Those of the next `Properties`.
        self.room, self.slots = room, slots
