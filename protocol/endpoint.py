"""Where a Hive is, and what it takes to get in."""

import ipaddress
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from protocol.errors import RunError

if TYPE_CHECKING:
    import ssl


class Unreachable(RunError):
    """There is no connection to the Hive now, but there may be one later."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Endpoint:
    address: Address
    token: bytes | None = field(default=None, repr=False)
    tls: "ssl.SSLContext | None" = None

    def trouble(self, error: Exception) -> RunError:
        """A failure to talk to the Hive, in a user's words. It is `Unreachable` if trying again may help."""
        if cause := getattr(error, "verify_message", None):
            return RunError(f"the certificate of the Hive at {self.address} is refused: {cause}")
        if getattr(error, "reason", None) in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
            return RunError(f"the Hive at {self.address} does not use TLS")
        if isinstance(error, TimeoutError):
            cause = "it does not answer" + ("" if self.tls else "; if it uses TLS, give --tls or --tls-ca")
        elif isinstance(error, ConnectionError) and error.errno:
            cause = os.strerror(error.errno)
        else:
            cause = getattr(error, "strerror", None) or str(error) or "the connection was closed"
        return Unreachable(f"cannot reach a Hive at {self.address}: {cause}")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
