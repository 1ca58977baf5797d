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
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import create_conn
from aiokafka.errors import KafkaError, SaslAuthenticationFailed, UnsupportedSaslMechanismError

from rules.errors import InputError, quoted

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
    # The demo's in-memory cluster has no admin API, and its transaction markers fail the CRC.
    is_embedded: bool = False

    def __post_init__(self) -> None:
        for address in self.addresses:
            match = _ADDRESS.fullmatch(address)
            if not match or not 0 < int(match["port"]) < 65_536:
                raise InputError(f"--brokers: {quoted(address)} is not of the form HOST:PORT")
        protocol = self.security_protocol
        if protocol.startswith("SASL") and not (self.sasl_username and self.sasl_password):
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
        return options

    def consumer(self, **options: Any) -> AIOKafkaConsumer:
        defaults = {
            "isolation_level": "read_committed",
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "check_crcs": not self.is_embedded,
        }
        return AIOKafkaConsumer(**self._common() | defaults | options)

    def producer(self, **options: Any) -> AIOKafkaProducer:
        defaults = {"enable_idempotence": True, "max_batch_size": 256 * 1024}
        return AIOKafkaProducer(**self._common() | defaults | options)

    def admin(self) -> AIOKafkaAdminClient:
        return AIOKafkaAdminClient(**self._common())

    @asynccontextmanager
    async def opened(self, client: Any) -> AsyncIterator[Any]:
        """Start a client, and stop it afterwards. A broker's fault becomes a one-line error."""
        try:
            try:
                await asyncio.wait_for(client.start(), CONNECT_TIMEOUT_SECONDS)
            except (*BROKER_FAULTS, OSError, ValueError) as error:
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

    def _error(self, error: BaseException) -> BrokerError:
        kind = BrokerError if is_refusal(error) else OutageError
        return kind(f"Kafka at {self.brokers}: {describe(error)}")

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
        """aiokafka hides why it could not start, so see how far one connection gets."""
        host, _, port = self.addresses[0].rpartition(":")
        cause = f"it did not answer as a {self.security_protocol} Kafka listener"
        try:
            async with asyncio.timeout(_DIAGNOSIS_SECONDS):
                (await create_conn(host.strip("[]"), int(port), **self.security)).close()
        except (SaslAuthenticationFailed, UnsupportedSaslMechanismError) as refusal:
            return BrokerError(
                f"Kafka at {self.brokers} refused the {self.sasl_mechanism} login of "
                f"{quoted(self.sasl_username)}: {describe(refusal)}"
            )
        except ssl.SSLCertVerificationError as refusal:
            cause = f"its certificate is not trusted ({refusal.verify_message}); see --ssl-ca-file"
        except ConnectionRefusedError:
            cause = "connection refused"
        except socket.gaierror as refusal:
            cause = f"the host is not found ({refusal.strerror})"
        except (*BROKER_FAULTS, OSError, ValueError):
            pass
        else:
            cause = "it answered, but was not ready, or its advertised listener is out of reach"
        return OutageError(f"cannot reach Kafka at {self.brokers}: {cause}")


async def stop(client: Any) -> None:
    """Stop a client without waiting long for a broker that has gone."""

    async def halt() -> None:
        with suppress(*BROKER_FAULTS, AttributeError):
            await (client.close() if isinstance(client, AIOKafkaAdminClient) else client.stop())

    # Left to run, so that its connections are still closed when the broker is back.
    _stopping.add(task := asyncio.create_task(halt()))
    task.add_done_callback(_stopping.discard)
    await asyncio.wait([task], timeout=_STOP_TIMEOUT_SECONDS)


def describe(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    text = " ".join(str(error).split()) or type(error).__name__
    return f"{text}; see the ACLs in docs/security.md" if is_refusal(error) else text


def is_refusal(error: BaseException) -> bool:
    """Whether trying again cannot help, because we lack the right."""
    return "AuthorizationFailed" in type(error).__name__
