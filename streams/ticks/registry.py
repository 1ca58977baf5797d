"""Reads schemas from a registry that speaks Confluent's REST API."""

from dataclasses import dataclass, field
from pathlib import Path

from rules.errors import InputError


class RegistryError(InputError):
    """A schema cannot be had for now. Its messages may be good, so they must be read again."""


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
