"""Who may read the status page."""

import base64
import hmac
import re

from protocol.endpoint import is_loopback

_HOST = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([^:\[\]]+))(?::\d*)?")


def presents_token(authorization: str, token: bytes) -> bool:
    """Scripts send the token as a bearer token. Browsers send it as a password, with any user name."""
    scheme, _, value = authorization.partition(" ")
    offered = value.strip().encode(errors="surrogateescape")
    if scheme.lower() == "basic":
        try:
            offered = base64.b64decode(offered, validate=True).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(offered, token)


def names_loopback(host_header: str) -> bool:
    """A foreign site can point its own name at 127.0.0.1, but the browser then sends that name as `Host`."""
    match = _HOST.fullmatch(host_header)
    return match is not None and is_loopback(match[1] or match[2].lower().removesuffix("."))
