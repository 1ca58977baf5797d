"""One connection to one broker, and a client's first contact with the cluster."""

import asyncio
import math
import time
from collections.abc import Awaitable, Mapping, Sequence
from typing import Any

from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.errors import KafkaConnectionError, KafkaError, SaslAuthenticationFailed
from aiokafka.protocol.admin import SaslAuthenticateRequest
from aiokafka.protocol.metadata import MetadataRequest

# What an address can do to a first contact. A listener of another protocol gives a ValueError.
CONTACT_FAULTS = (KafkaError, OSError, ValueError)


class _CheckedOAuth(OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token with a reply that is not empty, which aiokafka takes for a yes."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise SaslAuthenticationFailed(payload.decode(errors="replace")[:200])
        return await super().step(payload)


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
