"""A replay, held against an exchange's full record of listings, series by series."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from rules.rulebook.selection import Cycle, InMonths
from rules.values.expiry import Expiry
from streams.events.book_fold import RESTORED
from streams.events.series import (
    Event,
    RulingApplied,
    SeriesEvent,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
)
from streams.files.desk.books import BookRow

MISSING, EXTRA, LISTING_DAY = "missing", "extra", "listing_day"

# What a record may say of a series beyond its listing. Both sides name these alike.
DETAILS = ("last_trading_day", "final_strike", "final_lot_size")


class ReplayedSeries(NamedTuple):
    """`strike` is the one it was listed with."""

    expiry: str
    strike: Decimal
    listed_on: date
    reason: str
    last_trading_day: date
    final_strike: Decimal
    final_lot_size: Decimal | None
    version: int = 0


class Difference(NamedTuple):
    """A series is `missing` from the replay or `extra` in it, or `kind` names what differs."""

    expiry: str
    strike: Decimal
    kind: str
    record: date | Decimal | None
    replay: date | Decimal | None
    reason: str | None


@dataclass
class RecordFindings:
    """Named and ordered as in the JSON. Listings from `first_day` to `last_day` are judged."""

    first_day: date
    last_day: date
    series_judged: int = 0
    series_matched: int = 0
    series_adjusted: int = 0
    series_undated: int = 0
    details_compared: dict[str, int] = field(default_factory=lambda: dict.fromkeys(DETAILS, 0))
    closes_not_ok: dict[str, str] = field(default_factory=dict)
    recorded_on_other_days: int = 0
    replayed_on_other_days: int = 0
    expiries_opened_before_prices: list[str] = field(default_factory=list)
    # Those before or after the record's, and those of a kind that it lacks.
    expiries_not_in_record: tuple[Set[str], Set[str]] = (frozenset(), frozenset())
    differences: list[Difference] = field(default_factory=list)


def compare_with_record(
    rows: Sequence[BookRow],
    events: Sequence[Event],
    cycle: Cycle,
    since: date | None,
    until: date | None,
) -> RecordFindings:
    """With no bounds, the days are those that both the record and the prices cover."""
    statuses = {e.effective_date: e.status for e in events if isinstance(e, SessionClosed)}
    if not statuses:
        return RecordFindings(date.max, date.min)
    dates = [row.listed_on for row in rows if row.listed_on] or [*statuses]
    first_priced, last_priced = min(statuses), max(statuses)
    first, last = max(since or min(dates), first_priced), min(until or max(dates), last_priced)
    findings = RecordFindings(first, last)
    findings.closes_not_ok = {
        str(day): how for day, how in statuses.items() if how != "ok" and first <= day <= last
    }
    imports = [e.series for e in events if isinstance(e, RulingApplied) and e.series]
    opening = {(name, k) for book in imports for name in book for k in book[name].strikes}
    # With no opening book the replay cannot know what such an expiry had, so all would differ.
    too_early = {row.expiry for row in rows if (row.listed_on or first_priced) < first_priced}
    too_early -= {name for name, _ in opening}
    series = _series_listed(events, adjusted_through=max(last, *dates))
    beyond, other_kinds = _not_covered({row.expiry for row in rows}, series, cycle)
    active = {own.expiry for own in series if first <= own.listed_on <= last}
    findings.expiries_opened_before_prices = sorted(too_early)
    findings.expiries_not_in_record = (beyond & active, other_kinds & active)
    theirs = []
    for row in rows:
        if (row.expiry, row.strike) in opening and (row.listed_on or date.min) < first_priced:
            findings.recorded_on_other_days += 1
        elif row.expiry not in too_early:
            theirs.append(row)
    left_out = too_early | beyond | other_kinds
    for pair in _paired(theirs, [own for own in series if own.expiry not in left_out]):
        _judge(findings, *pair)
    return findings


def _not_covered(
    recorded: set[str], series: Sequence[ReplayedSeries], cycle: Cycle
) -> tuple[set[str], set[str]]:
    """A record may be of a run of expiries, or of the quarterlies, serials or weeklies alone.

    One expiry that it skips between others is a difference.
    """
    quarterly = InMonths(months="quarterly")

    def kind(expiry: str) -> str:
        is_quarterly = quarterly.has_month(expiry, cycle)
        return "weekly" if Expiry(expiry).day else "quarterly" if is_quarterly else "serial"

    first, last, kinds = min(recorded), max(recorded), set(map(kind, recorded))
    replayed = {own.expiry for own in series}
    beyond = {expiry for expiry in replayed if not first <= expiry <= last}
    other_kinds = {expiry for expiry in replayed - beyond if kind(expiry) not in kinds}
    return beyond, other_kinds if len(other_kinds) > 1 else set()


def _series_listed(events: Iterable[Event], adjusted_through: date) -> list[ReplayedSeries]:
    """Of one contract. A series that was withdrawn before it could trade was never listed."""
    listings: list[ReplayedSeries] = []
    places: dict[str, int] = {}  # of each id's latest listing
    never_traded: set[int] = set()
    for event in events:
        if isinstance(event, SeriesListed) and event.reason != RESTORED:
            places[event.series_id] = len(listings)
            listing = (event.expiry, event.strike, event.effective_date, event.reason)
            ending = (event.last_trading_day, event.strike, event.lot_size)
            listings.append(ReplayedSeries(*listing, *ending))
        elif isinstance(event, SeriesEvent) and (place := places.get(event.series_id)) is not None:
            if isinstance(event, SeriesWithdrawn):
                if event.effective_date <= listings[place].listed_on:
                    never_traded.add(place)
                continue
            never_traded.discard(place)
            if event.effective_date <= adjusted_through:
                listings[place] = listings[place]._replace(
                    final_strike=event.strike, final_lot_size=event.lot_size, version=event.version
                )
    return [series for place, series in enumerate(listings) if place not in never_traded]


def _paired(
    rows: Sequence[BookRow], series: Sequence[ReplayedSeries]
) -> Iterator[tuple[BookRow | None, ReplayedSeries | None]]:
    """A strike can be listed again after an adjustment. Equal days pair first, the rest in turn."""
    by_strike: dict[tuple[str, Decimal], tuple[list[BookRow], list[ReplayedSeries]]]
    by_strike = defaultdict(lambda: ([], []))
    for row in sorted(rows, key=lambda row: row.listed_on or date.min):
        by_strike[row.expiry, row.strike][0].append(row)
    for listed in series:
        by_strike[listed.expiry, listed.strike][1].append(listed)
    for _, (theirs, ours) in sorted(by_strike.items()):
        unpaired = []
        for row in theirs:
            if own := next((our for our in ours if our.listed_on == row.listed_on), None):
                ours.remove(own)
                yield row, own
            else:
                unpaired.append(row)
        yield from zip_longest(unpaired, ours)


def _judge(findings: RecordFindings, row: BookRow | None, own: ReplayedSeries | None) -> None:
    days = [side.listed_on or findings.first_day for side in (row, own) if side]
    if not any(findings.first_day <= day <= findings.last_day for day in days):
        findings.recorded_on_other_days += row is not None
        findings.replayed_on_other_days += row is None
        return
    differences = list(_differences(row, own))
    findings.differences += differences
    if row:
        findings.series_judged += 1
        findings.series_matched += not differences
        findings.series_undated += row.listed_on is None
    if row and own:
        findings.series_adjusted += own.version > 0
        for name in DETAILS:
            findings.details_compared[name] += getattr(row, name) is not None


def _differences(row: BookRow | None, own: ReplayedSeries | None) -> Iterator[Difference]:
    if row and own:
        if row.listed_on not in (None, own.listed_on):
            days = row.listed_on, own.listed_on
            yield Difference(row.expiry, row.strike, LISTING_DAY, *days, own.reason)
        for name in DETAILS:
            theirs, ours = getattr(row, name), getattr(own, name)
            if theirs not in (None, ours):
                yield Difference(row.expiry, row.strike, name, theirs, ours, own.reason)
    elif row:
        yield Difference(row.expiry, row.strike, MISSING, row.listed_on, None, None)
    elif own:
        yield Difference(own.expiry, own.strike, EXTRA, None, own.listed_on, own.reason)
