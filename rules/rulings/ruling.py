"""A ruling of the Exchange, as it is sent."""

import hashlib
import json
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from rules.errors import InputError
from rules.rulebook.schema import Entry, ExpiryName, Month, Name, Positive, SessionDate

MAX_STRIKES_IN_RULING = 200
MAX_STRIKES_IN_IMPORT = 15_000
MAX_ADJUSTED_IN_IMPORT = 3_000

Kind = Literal["veto", "add", "request", "price", "import", "revoke", "delist", "adjust"]

_KEYS_OF_KIND = {
    "veto": {"expiry", "strikes"},
    "add": {"expiry", "strikes", "above", "below"},
    "request": {"expiry", "strikes", "decision"},
    "price": {"price", "month", "high", "low"},
    "import": {"series", "adjusted"},
    "revoke": {"revokes"},
    "delist": {"expiry", "strikes", "series_version"},
    "adjust": {"ratio", "dividend", "old", "new", "subscription_price"},
}
_FORMS_OF_ADJUST = (
    {"ratio"},
    {"dividend"},
    {"old", "new"},
    {"old", "new", "subscription_price"},
)


def _not_blank(text: str) -> str:
    if not text.strip():
        raise InputError("it may not be blank")
    return text


class AdjustedSeries(Entry):
    """An imported series that a corporate action has already changed."""

    expiry: ExpiryName
    strike: Positive
    lot_size: Positive
    version: int = Field(1, ge=1, le=1000)


class Ruling(Entry):
    """`date` is the effective date, a price's session or an adjustment's ex-date.

    `at` is when the ruling was sent.
    """

    id: Name
    kind: Kind
    contract: Name
    author: Annotated[Name, AfterValidator(_not_blank)]
    reason: Annotated[str, Field(max_length=2000), AfterValidator(_not_blank)]
    date: SessionDate | None = None
    at: AwareDatetime | None = None
    expiry: ExpiryName | None = None
    strikes: tuple[Positive, ...] = Field((), max_length=MAX_STRIKES_IN_RULING)
    above: int = Field(0, ge=0, le=MAX_STRIKES_IN_RULING)
    below: int = Field(0, ge=0, le=MAX_STRIKES_IN_RULING)
    decision: Literal["grant", "refuse"] | None = None
    price: Positive | None = None
    month: Month | None = None
    series: dict[ExpiryName, tuple[Positive, ...]] = {}  # noqa: RUF012
    adjusted: tuple[AdjustedSeries, ...] = Field((), max_length=MAX_ADJUSTED_IN_IMPORT)
    high: Positive | None = None
    low: Positive | None = None
    revokes: Name | None = None
    series_version: int | None = Field(None, ge=1, le=1000)
    ratio: Positive | None = None
    dividend: Positive | None = None
    old: Positive | None = None
    new: Positive | None = None
    subscription_price: Positive | None = None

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
        prices = [price for price in (self.low, self.price, self.high) if price]
        if prices != sorted(prices):
            raise InputError("the low, the price and the high should be in rising order")
        if self.kind == "revoke" and not given:
            raise InputError('a revoke needs "revokes", the id of the earlier ruling')
        if self.kind == "delist" and not given & {"expiry", "strikes"}:
            raise InputError("a delist needs an expiry, or strikes")
        if self.kind == "adjust":
            self._check_adjust(given)
        count = sum(map(len, self.series.values())) + len(self.adjusted)
        if self.kind == "import" and not 0 < count <= MAX_STRIKES_IN_IMPORT:
            raise InputError(
                f"an import holds 1 to {MAX_STRIKES_IN_IMPORT:,} strikes, not {count:,}"
            )
        return self

    def _check_adjust(self, given: set[str]) -> None:
        if self.date is None:
            raise InputError('an adjust needs "date", the ex-date')
        if given not in _FORMS_OF_ADJUST:
            raise InputError(
                'an adjust needs "ratio", or "dividend", or "old" and "new" with an optional '
                '"subscription_price"'
            )
        if self.ratio == 1 or (self.old and self.old == self.new):
            raise InputError("a ratio of 1 adjusts nothing")
        if self.subscription_price and self.old and self.new and self.new < self.old:
            raise InputError('in a rights issue "new" counts all the shares, so it is above "old"')

    @property
    def digest(self) -> str:
        """Equal for two sendings of one ruling."""
        return digest_of({k: v for k, v in self.document().items() if k not in ("id", "at")})


def digest_of(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]
