"""The two ways in which a store lets the Hive down."""

from protocol.errors import RunError


class Damaged(RunError):
    """What was read is not what was written. The run that it belongs to cannot go on."""

    def __init__(self, place: object, cause: str, remedy: str = "start the run afresh") -> None:
        super().__init__(f"{place} is damaged: {cause}; restore it from a backup, or {remedy}")


class WriteFailed(RunError):
    """The disk took no more. What was committed before is intact."""

    def __init__(self, place: object, error: Exception) -> None:
        super().__init__(f"cannot write to {place}: {getattr(error, 'strerror', None) or error}")
