"""The options that say where a Hive is and who gets in: addresses, the token and TLS.

Each takes its default from a `HIVE_*` variable, so that a systemd unit needs no command line of its own.
"""

import argparse
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from protocol.endpoint import Address, Endpoint, is_loopback
from protocol.errors import InputError

if TYPE_CHECKING:
    import ssl

DEFAULT_ADDRESS = "127.0.0.1:7433"
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.%\w]+)\]|([\w.-]{0,253})):)?(\d{1,5})", re.ASCII)
_MAX_TOKEN_BYTES = 4096


def address(text: str) -> Address:
    match = _ADDRESS.fullmatch(text)
    if not match or int(match[3]) > 65535 or any(not 0 < len(part) < 64 for part in _labels(match[2])):
        raise argparse.ArgumentTypeError(f"{text!r} is not an address such as head:7433 or [::1]:7433")
    return Address(match[1] or match[2] or "127.0.0.1", int(match[3]))


def run_name(text: str) -> str:
    if not (text.isascii() and text.isalnum() and len(text) <= 64):
        raise argparse.ArgumentTypeError(f"{text!r} is not the name of a run; `hive status` lists them")
    return text


def setting(name: str, default: str | None = None) -> str | None:
    return os.environ.get(f"HIVE_{name}") or default


def switch(name: str) -> bool:
    return os.environ.get(f"HIVE_{name}", "").lower() in ("1", "true", "yes", "on")


def add_hive(parser: argparse.ArgumentParser) -> None:
    """For the commands that connect to a Hive."""
    group = parser.add_argument_group("reaching the Hive")
    group.add_argument(
        "--hive",
        type=address,
        metavar="HOST:PORT",
        default=setting("ADDRESS", DEFAULT_ADDRESS),
        help=f"the Hive (default: $HIVE_ADDRESS, or {DEFAULT_ADDRESS})",
    )
    _add_token(group)
    group.add_argument("--tls", action="store_true", default=switch("TLS"), help="use TLS ($HIVE_TLS)")
    group.add_argument(
        "--tls-ca", metavar="FILE", default=setting("TLS_CA"), help="use TLS, and trust this certificate ($HIVE_TLS_CA)"
    )


def add_guards(group: argparse._ActionsContainer) -> None:
    """For the commands that listen."""
    _add_token(group)
    group.add_argument(
        "--no-token",
        action="store_true",
        default=switch("NO_TOKEN"),
        help="let anyone in who can reach an address beyond loopback ($HIVE_NO_TOKEN)",
    )
    group.add_argument(
        "--tls-cert", metavar="FILE", default=setting("TLS_CERT"), help="use TLS, with this chain ($HIVE_TLS_CERT)"
    )
    group.add_argument(
        "--tls-key", metavar="FILE", default=setting("TLS_KEY"), help="its key, if not in that file ($HIVE_TLS_KEY)"
    )


def hive_endpoint(arguments: argparse.Namespace) -> Endpoint:
    tls = _client_tls(arguments.tls_ca) if arguments.tls or arguments.tls_ca else None
    return Endpoint(arguments.hive, _read_token(arguments.token_file), tls)


def guarded_endpoint(arguments: argparse.Namespace, where: Address) -> Endpoint:
    token = _read_token(arguments.token_file)
    if token is None and not arguments.no_token and not is_loopback(where.host):
        raise InputError(
            f"{where} can be reached from other machines, so it needs --token-file FILE; "
            "on a network where everyone is trusted, --no-token waives that"
        )
    if arguments.tls_key and not arguments.tls_cert:
        raise InputError("--tls-key needs --tls-cert")
    return Endpoint(where, token, _server_tls(arguments.tls_cert, arguments.tls_key) if arguments.tls_cert else None)


def _add_token(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--token-file", metavar="FILE", default=setting("TOKEN_FILE"), help="the shared token ($HIVE_TOKEN_FILE)"
    )


def _labels(host: str | None) -> list[str]:
    return host.removesuffix(".").split(".") if host else []


def _read_token(path: str | None) -> bytes | None:
    if path is None:
        return None
    try:
        with open(path, "rb") as file:
            token = file.read(_MAX_TOKEN_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the token file {path}: {error.strerror}") from None
    if not token.strip() or len(token) > _MAX_TOKEN_BYTES:
        raise InputError(f"the token file {path} must hold from 1 to {_MAX_TOKEN_BYTES} bytes")
    return token.strip()


def _client_tls(authority: str | None) -> "ssl.SSLContext":
    import ssl

    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(f"cannot load the certificate {authority}: {error.strerror}") from None


def _server_tls(certificate: str, key: str | None) -> "ssl.SSLContext":
    import ssl

    for path in filter(None, (certificate, key)):
        if not Path(path).exists():
            raise InputError(f"cannot read {path}: No such file or directory")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # Without a password of ours, OpenSSL would ask the terminal for one.
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise InputError(f"{certificate} and its key are not a matching, unencrypted pair in PEM") from None
    except OSError as error:
        raise InputError(f"cannot read {certificate} and its key: {error.strerror}") from None
    return context
