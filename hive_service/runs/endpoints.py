"""From the settings of access to an endpoint: reads the token and the certificates."""

import os
from typing import TYPE_CHECKING

from hive_service.settings.access import Connecting, Listening
from protocol.endpoint import Address, Endpoint, is_loopback
from protocol.errors import InputError

if TYPE_CHECKING:
    import ssl

_MAX_TOKEN_BYTES = 4096


def hive_endpoint(settings: Connecting) -> Endpoint:
    tls = _client_tls(settings.tls_ca) if settings.tls or settings.tls_ca else None
    return Endpoint(settings.hive, _read_token(settings.token_file), tls)


def guarded_endpoint(settings: Listening, where: Address) -> Endpoint:
    token = _read_token(settings.token_file)
    if token is None and not settings.no_token and not is_loopback(where.host):
        raise InputError(
            f"{where} can be reached from other machines, so it needs --token-file FILE; "
            "on a network where everyone is trusted, --no-token waives that"
        )
    if settings.tls_key and not settings.tls_cert:
        raise InputError("--tls-key needs --tls-cert")
    return Endpoint(where, token, _server_tls(settings.tls_cert, settings.tls_key) if settings.tls_cert else None)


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
        if not os.path.exists(path):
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
