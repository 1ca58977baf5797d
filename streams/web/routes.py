"""What each address answers. All are read-only."""

import asyncio
import ipaddress
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from rules.errors import InputError, quoted
from rules.values.decimals import plain
from streams.web.detail import detail_of
from streams.web.following import Follower
from streams.web.metrics import CONTENT_TYPE, Metrics
from streams.web.overview import Overview
from streams.web.row_choice import RowChoice

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "Strikeline",
}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class Routes:
    """With no worker, the health checks are about the board."""

    def __init__(self, follower: Follower, stall_limit: float) -> None:
        self._follower = follower
        self._vitals = follower.vitals
        self._stall_limit = stall_limit
        self._overview = Overview(follower)
        self._metrics = Metrics(follower)
        self._files = {
            file.name: (file.read_bytes(), _TYPES[suffix])
            for file in files("streams.web").joinpath("static").iterdir()
            if (suffix := file.name.rpartition(".")[2]) in _TYPES
        }

    def application(self, *, is_local: bool) -> web.Application:
        app = web.Application(middlewares=[_local_names_only] if is_local else [])
        app.on_response_prepare.append(_add_headers)
        app.router.add_get("/", self._file)
        app.router.add_get("/static/{name}", self._file)
        app.router.add_get("/api/contracts", self._contracts)
        app.router.add_get("/api/contracts/{name:.*}", self._contract)
        app.router.add_get("/metrics", self._scrape)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/readyz", self._readiness)
        return app

    async def _file(self, request: web.Request) -> web.Response:
        if (found := self._files.get(request.match_info.get("name", "index.html"))) is None:
            raise web.HTTPNotFound
        return web.Response(body=found[0], content_type=found[1], charset="utf-8")

    async def _contracts(self, request: web.Request) -> web.Response:
        try:
            choice = RowChoice.of(request.query)
        except InputError as error:
            return _json({"error": str(error)}, 400)
        rows = choice.rows(await self._overview.statuses())
        return _json(self._heading() | rows | {"evening": self._overview.evening})

    async def _contract(self, request: web.Request) -> web.Response:
        # A browser rewrites a path that ends in "." or "..", so the name may be a parameter.
        name = request.match_info["name"] or request.query.get("name", "")
        await self._follower.ready()
        board = self._follower.board
        if not self._follower.has_caught_up:
            return _json(self._heading() | {"error": "the board has not caught up yet"}, 503)
        if name not in board.terms:
            return _json(self._heading() | {"error": f"contract {quoted(name)} is unknown"}, 404)
        return _json(self._heading() | detail_of(board, name, datetime.now(UTC)))

    async def _scrape(self, request: web.Request) -> web.Response:
        parts = []
        for part in self._metrics.parts(await self._overview.statuses()):
            parts.append(part)
            await asyncio.sleep(0)
        return web.Response(body=b"".join(parts), headers={"Content-Type": CONTENT_TYPE})

    async def _health(self, request: web.Request) -> web.Response:
        return _verdict(self._vitals.why_not_healthy(self._stall_limit) if self._vitals else None)

    async def _readiness(self, request: web.Request) -> web.Response:
        if self._vitals:
            return _verdict(self._vitals.why_not_ready())
        state = self._follower.state
        return _verdict(None if state == "live" else state.replace("_", " "))

    def _heading(self) -> dict[str, Any]:
        follower, waits = self._follower, list(self._vitals.waits.values()) if self._vitals else []
        return {"board": follower.state, "skipped_records": follower.skipped, "worker_waits": waits}


def _json(document: dict[str, Any], status: int = 200) -> web.Response:
    body = orjson.dumps(document, default=plain, option=orjson.OPT_UTC_Z)
    return web.Response(body=body, status=status, content_type="application/json")


def _verdict(problem: str | None) -> web.Response:
    return web.Response(text=f"{problem}\n", status=503) if problem else web.Response(text="ok\n")


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def _local_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Any site can point a name of its own at loopback, and then read us from its page."""
    try:
        if (host := request.url.host) != "localhost":
            ipaddress.ip_address(host or "")
    except ValueError:
        raise web.HTTPMisdirectedRequest(
            text="On loopback, Strikeline answers only to localhost or an IP address.\n"
        ) from None
    return await handler(request)
