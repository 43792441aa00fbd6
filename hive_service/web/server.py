"""The HTTP listener of the status page: its lifetime, its limits and the guard in front of every path."""

import asyncio
import logging
import os
import socket
import ssl

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from hive_service.web import access
from hive_service.web.history import History
from hive_service.web.routes import Routes
from hive_service.web.view import HiveView
from protocol.endpoint import is_loopback
from protocol.errors import RunError

MAX_CONNECTIONS = 128
MAX_LINE_BYTES = 8190
IDLE_SECONDS = 15.0
SAMPLE_SECONDS = 0.5

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "hive",
}

_log = structlog.get_logger()
# aiohttp quotes malformed requests in its log, and those may hold the token.
_SILENT = logging.Logger("silent", logging.CRITICAL + 1)


async def serve_http(
    view: HiveView, host: str, port: int, token: bytes | None, tls: ssl.SSLContext | None
) -> "StatusServer":
    """Starts the status page. Whether `host` may be served without a token is the caller's decision."""
    server = StatusServer(view, token)
    await server.start(host, port, tls)
    return server


class StatusServer:
    port: int

    def __init__(self, view: HiveView, token: bytes | None) -> None:
        self._view = view
        self._token = token
        self._loopback = True
        self._history = History()
        self._connections: web.Server
        application = web.Application(middlewares=[self._answer], client_max_size=1024)
        application.add_routes(Routes(view, self._history).table())
        self._runner = web.AppRunner(
            application,
            access_log=None,
            logger=_SILENT,
            shutdown_timeout=1,
            keepalive_timeout=IDLE_SECONDS,
            lingering_time=0,
            auto_decompress=False,
            max_line_size=MAX_LINE_BYTES,
            max_field_size=MAX_LINE_BYTES,
        )

    async def start(self, host: str, port: int, tls: ssl.SSLContext | None) -> None:
        await self._runner.setup()
        assert self._runner.server is not None
        self._connections = self._runner.server
        try:
            self._listener = await asyncio.get_running_loop().create_server(
                self._accept, host, port, ssl=tls, ssl_handshake_timeout=IDLE_SECONDS if tls else None
            )
        except OSError as error:
            await self._runner.cleanup()
            cause = os.strerror(error.errno) if error.errno and not isinstance(error, socket.gaierror) else error
            raise RunError(f"cannot serve the status page on {host}:{port}: {cause}") from None
        addresses = [listening.getsockname() for listening in self._listener.sockets]
        self.port = addresses[0][1]
        self._loopback = all(is_loopback(address[0]) for address in addresses)
        if self._token is not None and tls is None and not self._loopback:
            _log.warning("the status page has no TLS, so browsers send the token in the clear")
        self._sampler = asyncio.create_task(self._sample())

    async def close(self) -> None:
        self._listener.close()
        self._sampler.cancel()
        await asyncio.wait([self._sampler])
        await self._runner.cleanup()

    def _accept(self) -> asyncio.BaseProtocol:
        return self._connections() if len(self._connections.connections) < MAX_CONNECTIONS else _Refusal()

    async def _sample(self) -> None:
        while True:
            self._history.record(self._view.status())
            await asyncio.sleep(SAMPLE_SECONDS)

    @web.middleware
    async def _answer(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._admit(request)
            response = await handler(request)
        except web.HTTPException as refusal:
            kept = {name: refusal.headers[name] for name in ("Allow", "WWW-Authenticate") if name in refusal.headers}
            response = web.json_response({"error": refusal.text}, status=refusal.status, headers=kept)
            if refusal.status != 404:
                response.force_close()
        except Exception:
            _log.exception("the status page failed")
            response = web.json_response({"error": "internal error; see the Hive's log"}, status=500)
        response.headers.update(_HEADERS)
        return response

    def _admit(self, request: web.Request) -> None:
        # Probes carry no credentials, and learn only that the port is open.
        if request.path == "/healthz":
            return
        if self._token is not None:
            if not access.presents_token(request.headers.get("Authorization", ""), self._token):
                raise web.HTTPUnauthorized(
                    text="send the Hive's token as a bearer token, or as the password with any user name",
                    headers={"WWW-Authenticate": 'Basic realm="Hive: the token is the password", charset="UTF-8"'},
                )
        elif self._loopback and not access.names_loopback(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="with no token, this page answers only to localhost and loopback addresses")


class _Refusal(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()
