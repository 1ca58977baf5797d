"""Where a schema registry is, and what it gives."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from rules.errors import InputError, quoted

# Not every serializer registers these Protobuf files, so we define the types that we read.
STANDARD_FOLDERS = ("google/protobuf/", "google/type/", "confluent/")


class RegistryError(InputError):
    """A schema cannot be had for now. Its messages may be good, so they must be read again."""


class RegisteredSchema(NamedTuple):
    """`references` are the schemas that this one uses, by name, each after those that it uses."""

    kind: str
    text: str
    references: dict[str, str]


@dataclass(frozen=True)
class RegistryAddress:
    """`urls` are the nodes of one registry, separated by commas."""

    urls: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if "@" in self.urls:  # and so the URL is not shown
            raise InputError(
                "--schema-registry must not hold a login; give --schema-registry-username and "
                "--schema-registry-password-file"
            )
        for url in self.nodes:
            if not _is_web_address(url):
                raise InputError(f"--schema-registry {quoted(url)} is not an http or https URL")
        if (self.username is None) != (self.password is None):
            raise InputError(
                "--schema-registry-username goes with --schema-registry-password-file or "
                "STRIKELINE_SCHEMA_REGISTRY_PASSWORD; give both"
            )
        if self.token and self.username:
            raise InputError("the schema registry takes a token or a username, not both")
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise InputError("the schema registry's token is not one line of ASCII")
        if self.key_file and not self.cert_file:
            raise InputError("--schema-registry-key-file needs --schema-registry-cert-file")
        if self.ca_file or self.cert_file:
            if not all(url.lower().startswith("https:") for url in self.nodes):
                raise InputError("the schema registry's certificates need an https URL")
            self.tls()

    @property
    def nodes(self) -> list[str]:
        return [url.strip().rstrip("/") for url in self.urls.split(",")]

    def tls(self) -> ssl.SSLContext:
        reading = f"--schema-registry-ca-file {self.ca_file}"
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                reading = f"--schema-registry-cert-file {self.cert_file} or its key"
                # With no password at all, OpenSSL would ask for one on the terminal.
                context.load_cert_chain(self.cert_file, self.key_file, self.key_password or "")
        except OSError as error:
            raise InputError(f"{reading} cannot be used: {error.strerror}") from None
        return context


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
