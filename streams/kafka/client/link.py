"""One connection to one broker, and a client's first contact with the cluster."""

import asyncio
import math
import time
import weakref
from collections.abc import Awaitable, Mapping, Sequence
from typing import Any

from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.errors import KafkaConnectionError, KafkaError, SaslAuthenticationFailed
from aiokafka.protocol.admin import SaslAuthenticateRequest
from aiokafka.protocol.metadata import MetadataRequest

# What an address can do to a first contact. A listener of another protocol gives a ValueError.
CONTACT_FAULTS = (KafkaError, OSError, ValueError)

_LENGTH_BYTES = 4


class _CheckedOAuth(OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token with a reply that is not empty, which aiokafka takes for a yes."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise SaslAuthenticationFailed(payload.decode(errors="replace")[:200])
        return await super().step(payload)


class _Frames:
    """Cuts what a broker sends into its answers, with one copy. asyncio's streams make three, and
    wake a task for each part that arrives."""

    def __init__(self, link: "Link") -> None:
        self._link = weakref.proxy(link)  # so that a link that is let go still closes
        self._parts: list[bytes | memoryview] = []
        self._lacking, self._is_length = _LENGTH_BYTES, True

    def receive(self, data: bytes) -> None:
        rest = memoryview(data)
        while len(rest) >= self._lacking:
            whole, rest = b"".join([*self._parts, rest[: self._lacking]]), rest[self._lacking :]
            self._parts, self._is_length = [], not self._is_length
            self._lacking = _LENGTH_BYTES if self._is_length else int.from_bytes(whole)
            if self._is_length:
                self._link.take_answer(whole)
        if rest:
            self._parts.append(rest)
            self._lacking -= len(rest)


class Link(AIOKafkaConnection):  # type: ignore[misc]
    """A broker drops a connection whose login has expired, so each serves half of that time."""

    _retires_at = math.inf

    @property
    def is_usable(self) -> bool:
        return self.connected() and time.monotonic() < self._retires_at

    async def retire(self) -> None:
        """Close, once the requests that are under way have their answers."""
        try:
            if unanswered := [answer for *_, answer in self._requests]:
                await asyncio.wait(unanswered)
        finally:
            self.close()

    def send(self, request: Any, expect_response: bool = True) -> Any:
        answer = super().send(request, expect_response)
        return self._logged_in(answer) if isinstance(request, SaslAuthenticateRequest) else answer

    def authenticator_oauth(self) -> Any:
        return _CheckedOAuth(sasl_oauth_token_provider=self._sasl_oauth_token_provider)

    def take_answer(self, frame: bytes) -> None:
        if self.connected():
            try:
                self._handle_frame(frame)
            except Exception as error:
                self._reader.set_exception(error)

    def _create_reader_task(self) -> Any:
        """aiokafka's task is left only to close the link when it breaks."""
        self._protocol.data_received = _Frames(self).receive
        return super()._create_reader_task()

    async def _logged_in(self, pending: Awaitable[Any]) -> Any:
        asked_at, answer = time.monotonic(), await pending
        if lifetime_ms := getattr(answer, "session_lifetime_ms", 0):
            self._retires_at = asked_at + lifetime_ms / 2000
        return answer


async def contact(address: str, security: Mapping[str, Any]) -> str:
    """Returns the address once it has let us log in, and has described the cluster."""
    host, _, port = address.rpartition(":")
    link = Link(host.strip("[]"), int(port), client_id="strikeline", **security)
    try:
        await link.connect()
        await link.send(MetadataRequest([]))
    finally:
        link.close()
    return address


async def first_to_answer(addresses: Sequence[str], security: Mapping[str, Any]) -> str:
    attempts = [asyncio.create_task(contact(address, security)) for address in addresses]
    try:
        for attempt in asyncio.as_completed(attempts):
            try:
                return await attempt
            except CONTACT_FAULTS:
                continue
    finally:
        for task in attempts:
            task.cancel()
    raise KafkaConnectionError(f"none of {', '.join(addresses)} answered")
