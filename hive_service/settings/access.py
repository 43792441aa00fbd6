"""The options that say where a Hive is, who gets in, and how a daemon logs.

Each takes its default from a `HIVE_*` variable, so that a systemd unit needs no command line of its own.
"""

from hive_service.settings import values
from hive_service.settings.option import File, Settings, Switch, Value
from protocol.endpoint import Address

DEFAULT_ADDRESS = "127.0.0.1:7433"


class Token(Settings, heading="access"):
    token_file: File = Value("FILE", str, "the shared token", variable="HIVE_TOKEN_FILE")


class Connecting(Token, heading="access"):
    hive: Value[str, Address] = Value(
        "HOST:PORT", values.address, "the Hive", variable="HIVE_ADDRESS", default=DEFAULT_ADDRESS
    )
    tls: Switch = Switch("use TLS", variable="HIVE_TLS")
    tls_ca: File = Value("FILE", str, "use TLS, and trust this certificate", variable="HIVE_TLS_CA")


class Listening(Token, heading="access"):
    no_token: Switch = Switch(
        "listen beyond loopback with no token, which is otherwise refused", variable="HIVE_NO_TOKEN"
    )
    tls_cert: File = Value("FILE", str, "use TLS, with this certificate chain", variable="HIVE_TLS_CERT")
    tls_key: File = Value("FILE", str, "its key, if that is a separate file", variable="HIVE_TLS_KEY")


def _log_format(text: str) -> str:
    if text not in ("text", "json"):
        raise ValueError(f"{text!r} is neither text nor json")
    return text


class Logging(Settings):
    log_format: Value[str, str] = Value(
        "text|json", _log_format, "how to write the log", variable="HIVE_LOG_FORMAT", default="text"
    )
