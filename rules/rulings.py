"""A ruling of the Exchange, as it is sent."""

import datetime
import hashlib
import json
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from rules.errors import InputError
from rules.schema import Entry, Month, Name, Positive, SessionDate

MAX_STRIKES_IN_RULING = 200
MAX_STRIKES_IN_IMPORT = 15_000

Kind = Literal["veto", "add", "request", "price", "import"]

_KEYS_OF_KIND = {
    "veto": {"expiry", "strikes"},
    "add": {"expiry", "strikes", "above", "below"},
    "request": {"expiry", "strikes", "decision"},
    "price": {"price", "month"},
    "import": {"series"},
}


def _not_blank(text: str) -> str:
    if not text.strip():
        raise InputError("it may not be blank")
    return text


class Ruling(Entry):
    """`date` is the effective date, except that a price names its session. `at` is when sent."""

    id: Name
    kind: Kind
    contract: Name
    author: Annotated[Name, AfterValidator(_not_blank)]
    reason: Annotated[str, Field(max_length=2000), AfterValidator(_not_blank)]
    date: SessionDate | None = None
    at: AwareDatetime | None = None
    expiry: Month | None = None
    strikes: tuple[Positive, ...] = Field((), max_length=MAX_STRIKES_IN_RULING)
    above: int = Field(0, ge=0, le=MAX_STRIKES_IN_RULING)
    below: int = Field(0, ge=0, le=MAX_STRIKES_IN_RULING)
    decision: Literal["grant", "refuse"] | None = None
    price: Positive | None = None
    month: Month | None = None
    series: dict[Month, tuple[Positive, ...]] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _check_kind_has_its_keys(self) -> Self:
        given = {key for keys in _KEYS_OF_KIND.values() for key in keys if getattr(self, key)}
        for key in sorted(given - _KEYS_OF_KIND[self.kind]):
            raise InputError(f'a ruling of kind {self.kind} takes no "{key}"')
        if self.kind == "add" and not given & {"strikes", "above", "below"}:
            raise InputError("an add needs strikes, or a count above or below")
        if self.kind == "request" and given != _KEYS_OF_KIND["request"]:
            raise InputError("a request needs an expiry, a strike, and a decision: grant or refuse")
        if self.month and not self.price:
            raise InputError("a month needs a price")
        count = sum(map(len, self.series.values()))
        if self.kind == "import" and not 0 < count <= MAX_STRIKES_IN_IMPORT:
            raise InputError(
                f"an import holds 1 to {MAX_STRIKES_IN_IMPORT:,} strikes, not {count:,}"
            )
        return self

    @property
    def digest(self) -> str:
        """Equal for two sendings of one ruling."""
        return digest_of({k: v for k, v in self.document().items() if k not in ("id", "at")})


def digest_of(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]


class Instruction(NamedTuple):
    """A veto or an add that was applied, for one effective date. No expiry means all of them."""

    effective_date: datetime.date
    ruling_id: str
    author: str
    reason: str
    expiry: str | None = None
    strikes: tuple[Decimal, ...] = ()
    above: int = 0
    below: int = 0

    def covers(self, expiry: str, strike: Decimal) -> bool:
        return self.expiry in (None, expiry) and (not self.strikes or strike in self.strikes)

    def most_strikes(self, open_expiries: int) -> int:
        """How many an add lists if none is listed already."""
        return (len(self.strikes) + self.above + self.below) * (1 if self.expiry else open_expiries)

    @property
    def why(self) -> dict[str, Any]:
        return {"ruling_id": self.ruling_id, "author": self.author, "reason": self.reason}
