"""The address by which other machines reach a Hive that this one knows by a loopback address."""

import contextlib
import ipaddress
import socket
from dataclasses import replace

from hive_service.runs.remote.connection import Remote
from protocol.endpoint import Address, Endpoint, is_loopback
from protocol.errors import InputError, RunError

_CONNECT_SECONDS = 5.0


def means_the_caller(host: str) -> bool:
    """Whether each machine takes this host for itself."""
    return is_loopback(host.lower()) or host in ("0.0.0.0", "::")


def is_this_machine(host: str) -> bool:
    name = socket.gethostname().lower()
    return means_the_caller(host) or host.lower() in (name, name.partition(".")[0])


def outside_address(inside: Address) -> Address:
    return Address(socket.gethostname(), inside.port)


def check_from_outside(inside: Endpoint) -> None:
    """Raises `InputError` unless the Hive also answers at its outside address."""
    outside = outside_address(inside.address)
    if not any(_accepts(Address(host, outside.port)) for host in _other_own_addresses(inside.address.host)):
        raise InputError(
            f"the Hive listens only on {inside.address}, which other machines cannot reach; "
            f"start it with --listen 0.0.0.0:{outside.port} --token-file FILE"
        )
    try:
        with Remote(replace(inside, address=outside)) as remote:
            remote.connect()
    except RunError as error:
        raise InputError(f"other machines cannot use {inside.address}, and {error}; give --hive HOST:PORT") from None


def _other_own_addresses(known: str) -> list[str]:
    found = []
    with contextlib.suppress(OSError):
        found = [str(place[0]) for *_, place in socket.getaddrinfo(socket.gethostname(), None, type=socket.SOCK_STREAM)]
    # A machine's name often stands for loopback on the machine itself. A Hive that answers at a second loopback
    # address listens on all addresses.
    second_loopback = "127.0.0.3" if known == "127.0.0.2" else "127.0.0.2"
    return [host for host in found if not ipaddress.ip_address(host).is_loopback] or [second_loopback]


def _accepts(address: Address) -> bool:
    with contextlib.suppress(OSError), socket.create_connection(address, _CONNECT_SECONDS):
        return True
    return False
