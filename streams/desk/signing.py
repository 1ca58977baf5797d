"""A person's private key, read from an OpenSSH file."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import load_ssh_private_key

from rules.errors import InputError
from rules.rulings.ruling import Ruling
from rules.rulings.signatures import signed, spelled_key

_ADVICE = "it is not a private Ed25519 key, as `ssh-keygen -t ed25519` makes"


class Signer:
    """`passphrase` is called only if the key has one."""

    def __init__(self, path: Path, passphrase: Callable[[], str], prefix: str) -> None:
        self._key, self._prefix = _read_key(path, passphrase), prefix
        self.public_key = spelled_key(self._key.public_key())

    def sign(self, ruling: Ruling) -> Ruling:
        return signed(ruling, self._key, self._prefix, datetime.now(UTC))


def _read_key(path: Path, passphrase: Callable[[], str]) -> Ed25519PrivateKey:
    data = path.read_bytes().replace(b"\r\n", b"\n")
    try:
        key = load_ssh_private_key(data, None)
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        if "password-protected" not in str(error):  # its class differs between versions
            raise InputError(f"{path}: {_ADVICE}") from None
        secret = passphrase().encode(errors="surrogateescape")
        try:
            key = load_ssh_private_key(data, secret)
        except (TypeError, ValueError, UnsupportedAlgorithm):
            raise InputError(f"{path}: the passphrase is wrong") from None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: {_ADVICE}")
    return key
