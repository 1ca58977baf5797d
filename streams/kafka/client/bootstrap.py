"""A client's first contact with the cluster. Like `fetching.py`, it reaches into aiokafka."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any

from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.errors import KafkaConnectionError, KafkaError, SaslAuthenticationFailed
from aiokafka.protocol.metadata import MetadataRequest

# What an address can do to a first contact. A listener of another protocol gives a ValueError.
CONTACT_FAULTS = (KafkaError, OSError, ValueError)


class _CheckedOAuth(OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token with a reply that is not empty, which aiokafka takes for a yes."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise SaslAuthenticationFailed(payload.decode(errors="replace")[:200])
        return await super().step(payload)


class _FirstContact(AIOKafkaConnection):  # type: ignore[misc]
    def authenticator_oauth(self) -> Any:
        return _CheckedOAuth(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


async def contact(address: str, security: Mapping[str, Any]) -> str:
    """Returns the address once it has let us log in, and has described the cluster."""
    host, _, port = address.rpartition(":")
    link = _FirstContact(host.strip("[]"), int(port), client_id="strikeline", **security)
    try:
        await link.connect()
        await link.send(MetadataRequest([]))
    finally:
        link.close()
    return address


def race_addresses(client: Any, security: Mapping[str, Any]) -> None:
    """Make an AIOKafkaClient start from whichever address answers first.

    By itself it tries them in turn, and waits a whole request timeout for one that is silent.
    """
    addresses = [f"[{h}]:{port}" if ":" in h else f"{h}:{port}" for h, port, _ in client.hosts]
    bootstrap = client.bootstrap

    async def bootstrap_from_first_to_answer() -> None:
        client._bootstrap_servers = [await _first_to_answer(addresses, security)]
        await bootstrap()

    # With one address there is no race, but aiokafka would not notice that a token was refused.
    if len(addresses) > 1 or security.get("sasl_oauth_token_provider"):
        client.bootstrap = bootstrap_from_first_to_answer


async def _first_to_answer(addresses: Sequence[str], security: Mapping[str, Any]) -> str:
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
