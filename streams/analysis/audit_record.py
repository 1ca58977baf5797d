"""A replay, held against an exchange's full record of listings, series by series."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

from streams.analysis.audit_listings import ReplayedSeries, series_listed
from streams.events.series import Event, SessionClosed
from streams.files.desk.books import BookRow

MISSING, EXTRA, LISTING_DAY = "missing", "extra", "listing_day"

# What a record may say of a series beyond its listing. Both sides name these alike.
DETAILS = ("last_trading_day", "final_strike", "final_lot_size")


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
    """Listings from `first_day` to `last_day` are judged. `details` counts what was compared."""

    first_day: date
    last_day: date
    judged: int = 0
    matched: int = 0
    adjusted: int = 0
    details: dict[str, int] = field(default_factory=lambda: dict.fromkeys(DETAILS, 0))
    differences: list[Difference] = field(default_factory=list)
    closes_not_ok: dict[date, str] = field(default_factory=dict)
    undated: int = 0
    record_outside_days: int = 0
    replay_outside_days: int = 0
    opened_before_prices: list[str] = field(default_factory=list)
    not_in_record: list[str] = field(default_factory=list)


def compare(
    rows: Sequence[BookRow], events: Sequence[Event], since: date | None, until: date | None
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
        day: status for day, status in statuses.items() if status != "ok" and first <= day <= last
    }
    # The replay cannot know what such an expiry already had, so all its strikes would differ.
    too_early = {row.expiry for row in rows if (row.listed_on or first_priced) < first_priced}
    series = series_listed(events, adjusted_through=max(last, *dates))
    recorded = {row.expiry for row in rows}
    # A record may be of a few expiries only. One that it skips between others is a difference.
    span = min(recorded), max(recorded)
    beyond = {one.expiry for one in series if not span[0] <= one.expiry <= span[1]}
    findings.opened_before_prices = sorted(too_early)
    findings.not_in_record = sorted(
        {one.expiry for one in series if one.expiry in beyond and first <= one.listed_on <= last}
    )
    left_out = too_early | beyond
    for row, own in _paired(
        [row for row in rows if row.expiry not in too_early],
        [one for one in series if one.expiry not in left_out],
    ):
        _judge(findings, row, own)
    return findings


def _paired(
    rows: Sequence[BookRow], series: Sequence[ReplayedSeries]
) -> Iterator[tuple[BookRow | None, ReplayedSeries | None]]:
    """A strike can be listed again after an adjustment. Equal days pair first, the rest in turn."""
    by_strike: dict[tuple[str, Decimal], tuple[list[BookRow], list[ReplayedSeries]]]
    by_strike = defaultdict(lambda: ([], []))
    for row in sorted(rows, key=lambda row: row.listed_on or date.min):
        by_strike[row.expiry, row.strike][0].append(row)
    for one in series:
        by_strike[one.expiry, one.strike][1].append(one)
    for _, (theirs, ours) in sorted(by_strike.items()):
        unpaired = []
        for row in theirs:
            if own := next((one for one in ours if one.listed_on == row.listed_on), None):
                ours.remove(own)
                yield row, own
            else:
                unpaired.append(row)
        yield from zip_longest(unpaired, ours)


def _judge(findings: RecordFindings, row: BookRow | None, own: ReplayedSeries | None) -> None:
    days = [side.listed_on or findings.first_day for side in (row, own) if side]
    if not any(findings.first_day <= day <= findings.last_day for day in days):
        findings.record_outside_days += row is not None
        findings.replay_outside_days += row is None
        return
    differences = list(_differences(row, own))
    findings.differences += differences
    if row:
        findings.judged += 1
        findings.matched += not differences
        findings.undated += row.listed_on is None
    if row and own:
        findings.adjusted += own.version > 0
        for name in DETAILS:
            findings.details[name] += getattr(row, name) is not None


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
