"""How to reach the brokers. Every client that we open is made here."""

import asyncio
import re
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import KafkaError, SaslAuthenticationFailed, UnsupportedSaslMechanismError

from rules.errors import InputError, quoted
from streams.kafka.client.failover import FailoverClient
from streams.kafka.client.link import CONTACT_FAULTS, contact
from streams.kafka.client.tokens import TokenError, TokenProvider

CONNECT_TIMEOUT_SECONDS = 10
REQUEST_TIMEOUT_SECONDS = 30
_STOP_TIMEOUT_SECONDS = 5
_DIAGNOSIS_SECONDS = 3

_ADDRESS = re.compile(r"(\[[0-9a-fA-F:]+\]|[\w.-]+):(?P<port>\d{1,5})", re.ASCII)

# What a broker or the network can do to a call. Anything else is a bug.
BROKER_FAULTS = (KafkaError, TimeoutError, ConnectionError, ssl.SSLError)

_stopping: set[asyncio.Task[None]] = set()


class BrokerError(InputError):
    """The brokers cannot be reached, or refuse us."""


class OutageError(BrokerError):
    """It may pass. A command gives up, and a running worker tries again."""


@dataclass(frozen=True)
class Connection:
    brokers: str
    security_protocol: str = "PLAINTEXT"
    sasl_mechanism: str = "PLAIN"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    ssl_ca_file: Path | None = None
    ssl_cert_file: Path | None = None
    ssl_key_file: Path | None = None
    ssl_key_password: str | None = field(default=None, repr=False)
    tokens: TokenProvider | None = field(default=None, repr=False)
    # The demo's in-memory cluster has no admin API, and its transaction markers fail the CRC.
    is_embedded: bool = False

    def __post_init__(self) -> None:
        for address in self.addresses:
            match = _ADDRESS.fullmatch(address)
            if not match or not 0 < int(match["port"]) < 65_536:
                raise InputError(f"--brokers: {quoted(address)} is not of the form HOST:PORT")
        protocol = self.security_protocol
        is_oauth = protocol.startswith("SASL") and self.sasl_mechanism == "OAUTHBEARER"
        if is_oauth and not self.tokens:
            raise InputError(
                "OAUTHBEARER needs --oauth-token-url, --oauth-token-file or --oauth-token-command"
            )
        if self.tokens and not is_oauth:
            raise InputError(
                "a token needs --sasl-mechanism OAUTHBEARER, and --security-protocol SASL_SSL or "
                "SASL_PLAINTEXT"
            )
        has_login = self.tokens or (self.sasl_username and self.sasl_password)
        if protocol.startswith("SASL") and not has_login:
            raise InputError(
                f"{protocol} needs --sasl-username, and STRIKELINE_SASL_PASSWORD or "
                "--sasl-password-file"
            )
        if self.sasl_username and not protocol.startswith("SASL"):
            raise InputError("--sasl-username needs --security-protocol SASL_SSL or SASL_PLAINTEXT")
        if (self.ssl_ca_file or self.ssl_cert_file) and not protocol.endswith("SSL"):
            raise InputError("a TLS certificate needs --security-protocol SSL or SASL_SSL")

    @property
    def addresses(self) -> list[str]:
        return [address.strip() for address in self.brokers.split(",")]

    @cached_property
    def security(self) -> dict[str, Any]:
        """aiokafka's options for TLS and SASL."""
        options: dict[str, Any] = {"security_protocol": self.security_protocol}
        if self.security_protocol.endswith("SSL"):
            options["ssl_context"] = self._ssl_context()
        if self.security_protocol.startswith("SASL"):
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self.sasl_password
            options["sasl_oauth_token_provider"] = self.tokens
        return options

    def consumer(self, **options: Any) -> AIOKafkaConsumer:
        defaults = {
            "isolation_level": "read_committed",
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "check_crcs": not self.is_embedded,
        }
        consumer = AIOKafkaConsumer(**self._common() | defaults | options)
        self._harden(consumer._client)
        return consumer

    def producer(self, **options: Any) -> AIOKafkaProducer:
        defaults = {"enable_idempotence": True, "max_batch_size": 256 * 1024}
        producer = AIOKafkaProducer(**self._common() | defaults | options)
        self._harden(producer.client)
        return producer

    def admin(self) -> FailoverClient:
        self._harden(client := FailoverClient(**self._common()))
        return client

    @asynccontextmanager
    async def opened(self, client: Any) -> AsyncIterator[Any]:
        """Start a client, and stop it afterwards. A broker's fault becomes a one-line error."""
        try:
            try:
                starting = client.bootstrap if isinstance(client, FailoverClient) else client.start
                await asyncio.wait_for(starting(), CONNECT_TIMEOUT_SECONDS)
            except CONTACT_FAULTS as error:
                is_clear = is_refusal(error)
                raise (self._error(error) if is_clear else await self._why_unreachable()) from None
            with self.explained():
                yield client
        finally:
            await stop(client)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except BROKER_FAULTS as error:
            raise self._error(error) from None

    async def fault_at(self, address: str) -> BrokerError | None:
        """Why we cannot log in at one address, or None if we can."""
        try:
            if self.tokens:
                await self.tokens.token()  # apart, so that a slow provider is not taken for Kafka
            async with asyncio.timeout(_DIAGNOSIS_SECONDS):
                await contact(address, self.security)
        except TokenError as error:
            return OutageError(f"no token to log in to Kafka with: {error}")
        except (SaslAuthenticationFailed, UnsupportedSaslMechanismError) as refusal:
            user = "" if self.tokens else f" of {quoted(self.sasl_username)}"
            login = f"the {self.sasl_mechanism} login{user}"
            return BrokerError(f"Kafka at {address} refused {login}: {describe(refusal)}")
        except CONTACT_FAULTS as error:
            return OutageError(f"cannot reach Kafka at {address}: {self._cause_of(error)}")
        return None

    def _cause_of(self, error: BaseException) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted ({error.verify_message}); see --ssl-ca-file"
        if isinstance(error, ConnectionRefusedError):
            return "connection refused"
        if isinstance(error, socket.gaierror):
            return f"the host is not found ({error.strerror})"
        cause = f"it did not answer as a {self.security_protocol} Kafka listener"
        if self.security_protocol.endswith("SSL") and not isinstance(error, TimeoutError):
            return f"{cause}, or it wants a certificate that it trusts; see --ssl-cert-file"
        return cause

    def _error(self, error: BaseException) -> BrokerError:
        kind = BrokerError if is_refusal(error) else OutageError
        return kind(f"Kafka at {self.brokers}: {describe(error)}")

    def _harden(self, client: Any) -> None:
        """No broker that is silent may hold a client up, at its start or later."""
        FailoverClient.install(client, self.addresses, self.security)

    def _common(self) -> dict[str, Any]:
        return {
            "bootstrap_servers": self.addresses,
            "client_id": "strikeline",
            "request_timeout_ms": REQUEST_TIMEOUT_SECONDS * 1000,
            **self.security,
        }

    def _ssl_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ssl_ca_file)
        except OSError as error:
            raise InputError(f"{self.ssl_ca_file}: not a PEM certificate: {error}") from None
        if self.ssl_cert_file:
            try:
                # With None, OpenSSL would prompt on the terminal.
                password = self.ssl_key_password or ""
                context.load_cert_chain(self.ssl_cert_file, self.ssl_key_file, password)
            except OSError as error:
                problem = f"the certificate, its key or the key's password is wrong: {error}"
                raise InputError(f"{self.ssl_cert_file}: {problem}") from None
        return context

    async def _why_unreachable(self) -> BrokerError:
        """aiokafka hides why it could not start, so see how far each address gets."""
        errors = await asyncio.gather(*map(self.fault_at, self.addresses))
        refusals = (error for error in errors if error and not isinstance(error, OutageError))
        if refusal := next(refusals, None):
            return refusal
        if all(errors):
            return OutageError("; ".join(dict.fromkeys(map(str, errors))))
        return OutageError(
            f"cannot reach Kafka at {self.brokers}: it answered, but was not ready, or its "
            "advertised listener is out of reach"
        )


async def stop(client: Any) -> None:
    """Stop a client without waiting long for a broker that has gone."""

    async def halt() -> None:
        with suppress(*BROKER_FAULTS, AttributeError):
            await (client.close() if isinstance(client, FailoverClient) else client.stop())

    # Left to run, so that its connections are still closed when the broker is back.
    _stopping.add(task := asyncio.create_task(halt()))
    task.add_done_callback(_stopping.discard)
    await asyncio.wait([task], timeout=_STOP_TIMEOUT_SECONDS)


def describe(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    text = " ".join(str(error).split()) or type(error).__name__
    return f"{text}; see the ACLs in docs/operator/security.md" if is_refusal(error) else text


def is_refusal(error: BaseException) -> bool:
    """Whether trying again cannot help, because we lack the right."""
    return "AuthorizationFailed" in type(error).__name__
