"""What the Hive and the workers need of a logger. The commands pass in structlog's, which is slow to import."""

from typing import Protocol


class Log(Protocol):
    def info(self, event: str, /, **fields: object) -> object: ...

    def warning(self, event: str, /, **fields: object) -> object: ...


class Silent:
    def info(self, event: str, /, **fields: object) -> None:
        """Say nothing."""

    def warning(self, event: str, /, **fields: object) -> None:
        """Say nothing."""
