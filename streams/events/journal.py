"""The journal's records: all that the list machine ever learns."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, get_args

import orjson
from pydantic import AwareDatetime, Field

from rules.errors import InputError, quoted, require_version, unknown
from rules.prices.price_guard import GuardState
from rules.rulebook.schema import Entry, Month, Name, Positive, SessionDate, is_name, validated
from rules.rulings.kinds import read_ruling
from rules.rulings.ruling import Ruling

# Each type of record has its own version, so that an older worker stops only at one that it
# would misread. This is that of unsigned rulings, and of the types that have not changed.
FORMAT_VERSION = 1
SUMMARY_VERSION = SIGNED_RULING_VERSION = 3
MAX_RECORD_BYTES = 1_000_000

Offset = Annotated[int, Field(ge=0, lt=2**63)]
PriceKey = Annotated[Literal["spot"] | Month, Field(union_mode="left_to_right")]


class Tracked(Entry):
    """Written by the track machine of tick partition `partition`."""

    TYPE: ClassVar[str]
    contract: Name
    partition: Offset


class Opened(Tracked):
    """The session has had its first tick."""

    TYPE = "opened"
    session_date: SessionDate


class Extremes(Tracked):
    """The high or the low has passed a price at which there could be a strike."""

    TYPE = "extremes"
    session_date: SessionDate
    high: Positive
    low: Positive
    at: AwareDatetime


class TrackedPrices(Entry):
    high: Positive
    low: Positive
    reference: Positive | None = None
    reference_at: AwareDatetime | None = None
    # What the prices would be if the ticks that were in doubt at the close counted.
    unconfirmed: "TrackedPrices | None" = None
    # As in `PriceRange`. `first` is left out where it is the whole range.
    first: tuple[Positive, Positive] | None = None
    steps: tuple[tuple[Positive, Positive], ...] = ()
    outliers: tuple[Positive, Positive] | None = None


class GuardMemory(Entry):
    """What the guards carry into the next session."""

    last: Positive | None = None
    previous_reference: Positive | None = None
    suspects: tuple[tuple[AwareDatetime, Positive], ...] = ()  # in version 1 only, and not used


class Summary(Tracked):
    """A closed session. With `memory` and `next_offset`, tracking can resume from it alone."""

    TYPE = "summary"
    session_date: SessionDate
    previous_session: date
    underlying: Name
    product: str
    next_offset: Offset
    prices: dict[PriceKey, TrackedPrices] = {}  # noqa: RUF012
    memory: dict[PriceKey, GuardMemory] = {}  # noqa: RUF012
    guards: dict[PriceKey, GuardState] = {}  # noqa: RUF012  (to judge late prices by)
    revision: Offset = 0  # above 0 where late prices have changed an earlier summary
    looks_fixed_point: bool = False  # and the feed was given no scale
    # Its ticks start late and were read from a backlog, so another partition may have the rest.
    may_be_part: bool = False
    incomplete: bool = False
    incomplete_before: AwareDatetime | None = None  # where the loss reaches into later sessions


class PricesSoFar(Tracked):
    """Those of the spot or of one month, once a first price counts and after each sudden move."""

    TYPE = "prices_so_far"
    session_date: SessionDate
    prices: dict[PriceKey, TrackedPrices]


class PricesTooLate(Tracked):
    """What a closed session's prices would be, with ticks that came after the next had opened."""

    TYPE = "prices_too_late"
    session_date: SessionDate
    prices: dict[PriceKey, TrackedPrices]


class TicksLost(Tracked):
    """Ticks from `first_offset` up to `next_offset` left the topic before they were read."""

    TYPE = "ticks_lost"
    first_offset: Offset
    next_offset: Offset


class TermsInForce(Entry):
    """The contracts and rulebook that this journal partition is judged by, from an offset on."""

    TYPE: ClassVar[str] = "terms"
    from_offset: Offset
    terms: dict[str, Any]


class BadRuling(NamedTuple):
    """A ruling that cannot be read, but says enough to be answered."""

    id: str
    contract: str
    author: str | None
    reason: str | None
    problem: str


_Typed = Opened | Extremes | PricesSoFar | Summary | PricesTooLate | TicksLost | TermsInForce
Record = _Typed | Ruling | BadRuling

_MODELS: dict[str, type[_Typed]] = {model.TYPE: model for model in get_args(_Typed)}


def encode_record(record: Tracked | TermsInForce | Ruling) -> bytes:
    kind = "ruling" if isinstance(record, Ruling) else record.TYPE
    fields = record.document()
    return orjson.dumps({"version": version_of(kind, fields), "type": kind, **fields})


def decode_record(message: bytes | None) -> Record:
    """Raises InputError, or NewerVersionError for a record that must not be skipped."""
    if message is None:
        raise InputError("the record has no value")
    if len(message) > MAX_RECORD_BYTES:
        raise InputError(
            f"the record has {len(message):,} bytes; the limit is {MAX_RECORD_BYTES:,}"
        )
    try:
        fields = orjson.loads(message)
    except orjson.JSONDecodeError as error:
        raise InputError(f"the record is not JSON: {error.msg}") from None
    if not isinstance(fields, dict):
        raise InputError("the record is not a JSON object")
    kind, version = fields.pop("type", None), fields.pop("version", None)
    if kind == "ruling":
        return _decode_ruling(fields, version)
    require_version("journal record", version, version_of(kind, fields))
    if not isinstance(kind, str) or kind not in _MODELS:
        raise InputError(unknown("record type", quoted(kind)[1:-1], [*_MODELS, "ruling"]))
    return validated(_MODELS[kind], fields, kind)


def version_of(kind: object, fields: dict[str, Any]) -> int:
    if kind == "ruling" and "signatures" in fields:
        return SIGNED_RULING_VERSION
    return SUMMARY_VERSION if kind == Summary.TYPE else FORMAT_VERSION


def _decode_ruling(fields: dict[str, Any], version: object) -> Ruling | BadRuling:
    """People send rulings, so even a newer one is refused, and never stops the worker."""
    try:
        require_version("ruling", version, version_of("ruling", fields))
        return read_ruling(fields)
    except InputError as error:
        if not (is_name(fields.get("id")) and is_name(fields.get("contract"))):
            raise InputError(f"unreadable ruling: {error}") from None
        author, reason = (
            text[:2000] if isinstance(text := fields.get(key), str) else None
            for key in ("author", "reason")
        )
        return BadRuling(fields["id"], fields["contract"], author, reason, str(error))
