"""Takes a port, and serves the routes on it while the board follows the topics."""

import asyncio
import errno
import ipaddress
import os
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from rules.errors import InputError, quoted
from streams.web.following import Follower
from streams.web.routes import Routes

# Longer than recovery may wait for another worker's transaction to time out.
DEFAULT_STALL_SECONDS = 120

_STOP_SECONDS = 1


class PortInUseError(InputError):
    pass


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, ValueError):
        raise InputError(f"--web-host {quoted(host)} is not a known name or an address") from None
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise PortInUseError(f"port {port} on {host} is in use; see --web-port") from None
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"cannot listen on port {port} of {host}: {cause}") from None


def address_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


@asynccontextmanager
async def serving(
    listener: socket.socket,
    follower: Follower,
    stall_seconds: float = DEFAULT_STALL_SECONDS,
) -> AsyncIterator[None]:
    is_local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    app = Routes(follower, stall_seconds).application(is_local=is_local)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_STOP_SECONDS)
    await runner.setup()
    following = asyncio.create_task(follower.run())
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        following.cancel()
        await runner.cleanup()
        await asyncio.wait([following], timeout=_STOP_SECONDS)
