"""Who may rule: the `[desk]` of a contracts file, and the signatures that it asks for.

`cryptography` is imported where it is used, because most commands never see a key.
"""

import json
from base64 import b64decode, b64encode
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from rules.errors import InputError, quoted
from rules.rulebook.schema import Entry, Name
from rules.rulings.kinds import KINDS
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Ruling, Signature

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import (
        Ed25519PrivateKey,
        Ed25519PublicKey,
    )


def spelled_key(key: "Ed25519PublicKey") -> str:
    """As in a `.pub` file, without the comment."""
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    return key.public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH).decode()


def _public_key(text: str) -> "Ed25519PublicKey":
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_ssh_public_key

    try:
        key = load_ssh_public_key(text.strip().encode())
    except (ValueError, UnsupportedAlgorithm):
        key = None
    # The text is not shown, since it may be a private key that was pasted by mistake.
    if not (isinstance(key, Ed25519PublicKey) and text.split()[0] == "ssh-ed25519"):
        raise InputError('it should be the line of a .pub file that starts "ssh-ed25519"')
    return key


class Desk(Entry):
    """`prefix` is the deployment's. A worker fills it in, and records it with its terms."""

    keys: dict[Name, Annotated[str, AfterValidator(lambda text: spelled_key(_public_key(text)))]]
    two_signatures: tuple[Literal[*KINDS], ...] = ()  # type: ignore[valid-type]
    prefix: str = ""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if not self.keys:
            raise InputError("it has no key, so nobody could rule")
        for name, key in self.keys.items():
            if (first := self.owner_of(key)) != name:
                raise InputError(f"{quoted(first)} and {quoted(name)} have the same key")
        return self

    def owner_of(self, key: str) -> str | None:
        return next((name for name, own in self.keys.items() if own == key), None)

    def check(self, ruling: Ruling, last_close_opened: datetime | None) -> tuple[str, ...]:
        """Returns who signed it. Raises RefusedError."""
        signers = self.signers(ruling)
        if lack := self.lack(ruling, signers):
            raise RefusedError("unsigned", lack)
        # Otherwise a signed file could be kept back, and used on a day that nobody had in mind.
        sent = ruling.sent_at
        if ruling.date is None and sent and last_close_opened and sent < last_close_opened:
            detail = "it has no date, and a whole session has passed since it was last signed"
            raise RefusedError("unsigned", detail)
        return signers

    def signers(self, ruling: Ruling) -> tuple[str, ...]:
        """Each person once. Raises RefusedError if any signature is false."""
        return tuple(dict.fromkeys(self._signer(ruling, each) for each in ruling.signatures))

    def lack(self, ruling: Ruling, signers: tuple[str, ...]) -> str | None:
        """Whose signature it still needs."""
        if ruling.author not in self.keys:
            return f"its author, {quoted(ruling.author)}, has no key in [desk.keys]"
        if ruling.author not in signers:
            return f"it lacks the signature of its author, {ruling.author}"
        if ruling.kind in self.two_signatures and len(signers) < 2:
            return f"it lacks the signature of a second person, besides {ruling.author}"
        return None

    def _signer(self, ruling: Ruling, signature: Signature) -> str:
        from cryptography.exceptions import InvalidSignature

        if (name := self.owner_of(signature.key)) is None:
            raise RefusedError("unsigned", "it is signed with a key that is not in [desk.keys]")
        if signature.prefix != self.prefix:
            detail = f"{name} signed it for the prefix {quoted(signature.prefix)}"
            raise RefusedError("unsigned", f"{detail}, not {quoted(self.prefix)}")
        try:
            value = b64decode(signature.value, validate=True)
            _public_key(signature.key).verify(value, _signed_bytes(ruling, signature))
        except (InvalidSignature, ValueError):
            raise RefusedError("unsigned", f"it is not what {name} signed") from None
        return name


def signed(ruling: Ruling, key: "Ed25519PrivateKey", prefix: str, at: datetime) -> Ruling:
    """With this person's signature, in place of any that they gave before."""
    blank = Signature(key=spelled_key(key.public_key()), prefix=prefix, at=at, value="")
    value = b64encode(key.sign(_signed_bytes(ruling, blank))).decode()
    others = [each for each in ruling.signatures if each.key != blank.key]
    own = blank.model_copy(update={"value": value})
    return ruling.model_copy(update={"signatures": (*others, own)})


def _signed_bytes(ruling: Ruling, signature: Signature) -> bytes:
    """Its first line keeps it from passing for anything else that the same key signs."""
    parts = [ruling.without("signatures"), signature.without("value")]
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return b"strikeline ruling 1\n" + text.encode()
