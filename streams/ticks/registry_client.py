"""Fetches schemas from a registry that speaks Confluent's REST API."""

import asyncio
import re
import time
from base64 import b64encode
from collections.abc import Callable
from urllib.parse import quote

import aiohttp
import msgspec

from rules.errors import InputError, quoted
from streams.ticks.registry import (
    STANDARD_FOLDERS,
    RegisteredSchema,
    RegistryAddress,
    RegistryError,
)

# A caller waits this long. A slower fetch goes on, and serves the caller's next try.
_WAIT_SECONDS = 3
_REQUEST_SECONDS = 10
_PAUSE_AFTER_FAILURE_SECONDS = 1
_MAX_ANSWER_BYTES = 8_000_000
_MAX_REFERENCES = 200
# Any other 404 may be a proxy's, or come from a wrong URL, and says nothing about the schema.
_SCHEMA_NOT_FOUND = 40403
_BASE64 = re.compile(r"[A-Za-z0-9+/=]+")


class _Reference(msgspec.Struct):
    name: str
    subject: str
    version: int


class _Answer(msgspec.Struct, rename={"kind": "schemaType"}):
    id: int | None = None
    schema: str | None = None
    kind: str | None = None
    references: list[_Reference] | None = None
    error_code: int | None = None


class RegistryClient:
    """`take` is given each id, with its schema, or with None if the registry has no such id."""

    def __init__(
        self, address: RegistryAddress, take: Callable[[int, RegisteredSchema | None], None]
    ) -> None:
        self._address = address
        self._take = take
        self._nodes = address.nodes
        self._tls = address.tls() if "https:" in address.urls.lower() else True
        self._fetching: asyncio.Task[None] | None = None
        self._failure = ""
        self._paused_until = 0.0

    async def fetch(self, ids: set[int]) -> None:
        """Returns when a fetch has ended well, though it may be an earlier one, of other ids."""
        if time.monotonic() < self._paused_until:
            raise RegistryError(self._failure)
        if self._fetching is None or self._fetching.done():
            self._fetching = asyncio.create_task(self._fetch_all(ids))
        done, _ = await asyncio.wait([self._fetching], timeout=_WAIT_SECONDS)
        if not done:
            self._fail(f"the schema registry at {self._nodes[0]} does not answer")
        if self._failure:
            raise RegistryError(self._failure)

    def _fail(self, cause: str) -> None:
        self._failure = cause
        self._paused_until = time.monotonic() + _PAUSE_AFTER_FAILURE_SECONDS

    async def _fetch_all(self, ids: set[int]) -> None:
        try:
            async with self._session() as session:
                for schema_id in sorted(ids):
                    self._take(schema_id, await self._fetch_schema(session, schema_id))
            self._failure, self._paused_until = "", 0.0
        except InputError as error:
            self._fail(str(error))

    def _session(self) -> aiohttp.ClientSession:
        address, headers = self._address, {}
        if address.token:
            headers["Authorization"] = f"Bearer {address.token}"
        elif address.username:
            login = f"{address.username}:{address.password}".encode()
            headers["Authorization"] = f"Basic {b64encode(login).decode()}"
        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self._tls),
            headers=headers,
            timeout=aiohttp.ClientTimeout(total=_REQUEST_SECONDS, sock_connect=2),
        )

    async def _fetch_schema(
        self, session: aiohttp.ClientSession, schema_id: int
    ) -> RegisteredSchema | None:
        references: dict[str, str] = {}
        seen: set[str] = set()

        async def add_references(user: _Answer) -> None:
            for used in user.references or ():
                is_new = used.name not in seen and not used.name.startswith(STANDARD_FOLDERS)
                if is_new and len(seen) < _MAX_REFERENCES:
                    seen.add(used.name)
                    # A schema that another one uses may be soft-deleted.
                    subject = quote(used.subject, safe="")
                    path = f"subjects/{subject}/versions/{used.version}?deleted=true"
                    found = await self._get(session, path)
                    await add_references(found)
                    references[used.name] = await text_of(found, f"{path}&")

        async def text_of(found: _Answer, path: str) -> str:
            """Protobuf is needed in its serialized form, which is an error for any other kind.
            Karapace and older Confluent releases give that only for an id."""
            by_id = [f"schemas/ids/{found.id}?"] if found.id else []
            text = found.schema or ""
            for place in dict.fromkeys([path, *by_id]):
                if answer.kind == "PROTOBUF" and not _BASE64.fullmatch(text):
                    text = (await self._get(session, f"{place}format=serialized")).schema or ""
            return text

        answer = await self._get(session, f"schemas/ids/{schema_id}")
        if answer.schema is None:
            return None
        await add_references(answer)
        text = await text_of(answer, f"schemas/ids/{schema_id}?")
        return RegisteredSchema(answer.kind or "AVRO", text, references)

    async def _get(self, session: aiohttp.ClientSession, path: str) -> _Answer:
        """Asks each node in turn. A schema is unknown only if no node that answers has it."""
        not_found, failure = None, ""
        for node in list(self._nodes):
            try:
                answer = await _ask(session, f"{node}/{path}")
            except RegistryError as error:
                failure = f"the schema registry at {node} {error}"
                self._nodes.remove(node)
                self._nodes.append(node)
                continue
            if answer.schema is not None:
                return answer
            not_found = answer
        if not_found is None:
            raise RegistryError(failure)
        return not_found


async def _ask(session: aiohttp.ClientSession, url: str) -> _Answer:
    body = bytearray()
    try:
        async with session.get(url, allow_redirects=False) as response:
            while len(body) <= _MAX_ANSWER_BYTES and (part := await response.content.readany()):
                body += part
    except TimeoutError:
        raise RegistryError("does not answer") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise RegistryError(f"is out of reach: {quoted(error, 250)[1:-1]}") from None
    if response.status in (401, 403):
        raise RegistryError(
            f"refuses our login (HTTP {response.status}); see --schema-registry-username and "
            "--schema-registry-token-file"
        )
    try:
        answer = msgspec.json.decode(body, type=_Answer)
    except (ValueError, RecursionError, msgspec.MsgspecError):
        answer = _Answer()
    if response.status == 200 and answer.schema is not None:
        return answer
    if response.status == 404 and answer.error_code == _SCHEMA_NOT_FOUND:
        return _Answer()
    raise RegistryError(f"answers HTTP {response.status}, with no schema, for {response.url.path}")
