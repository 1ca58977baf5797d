"""What events do to each series, and what that comes to. FIX and every listing file use this."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from rules.values.expiry import Expiry
from rules.values.series import IMPORTED, Series
from streams.events.book_fold import RESTORED, imported_series
from streams.events.series import (
    Event,
    ExpiryEnded,
    ExpiryMoved,
    ListingRestated,
    RulingApplied,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
)

Action = Literal["list", "adjust", "move", "delete"]


class Row(NamedTuple):
    """One series as it will be. `previous_strike` is that before an adjustment."""

    effective_date: date | None
    contract: str
    expiry: Expiry
    strike: Decimal
    reason: str
    rule: str
    last_trading_day: date
    session_date: date | None
    action: Action
    lot_size: Decimal | None
    version: int
    series_id: str
    previous_strike: Decimal | None = None


class Change(NamedTuple):
    """What event `seq` did to one series. `before` is None if it was not in the book."""

    seq: int
    row: Row
    before: Row | None


def changes_in(
    event: Event, series_of: Callable[[Expiry], Iterable[Series]], session: date | None = None
) -> Iterator[Change]:
    """`series_of` gives an expiry's series before the event. `session` is the last to close."""
    match event:
        case SeriesListed():
            yield Change(event.seq, row_of_event(event, "list", event.reason, event.rule), None)
        case SeriesAdjusted():
            row = row_of_event(event, "adjust", event.reason, event.rule)._replace(
                previous_strike=event.previous_strike
            )
            before = row._replace(
                strike=event.previous_strike,
                lot_size=event.previous_lot_size,
                version=event.previous_version,
            )
            yield Change(event.seq, row, before)
        case SeriesEvent():
            yield Change(
                event.seq, row := row_of_event(event, "delete", event.reason, event.rule), row
            )
        case RulingApplied():
            for series in imported_series(event):
                yield Change(event.seq, _row_of(series, event, "list", IMPORTED, None), None)
        case ExpiryMoved():
            for series in series_of(event.expiry):
                row = _row_of(series, event, "move", "closure", session)
                yield Change(event.seq, row._replace(last_trading_day=event.last_trading_day), row)
        case ExpiryEnded():
            for series in series_of(event.expiry):
                row = _row_of(series, event, "delete", "expired", event.session_date)
                yield Change(event.seq, row, row)


def difference(changes: Iterable[Change], *, with_undone: bool = False) -> dict[str, Row]:
    """By series id, the row that leads from the book before the changes to the book after them.

    `with_undone` adds the last row of each series that ended as it began, for a reader who may
    have seen it in between.
    """
    by_series: dict[str, list[Change]] = {}
    for change in changes:
        by_series.setdefault(change.row.series_id, []).append(change)
    rows = {}
    for series_id, own in by_series.items():
        before, last = own[0].before, own[-1].row
        is_listed_afresh = last.action != "delete" and any(
            c.row.action == "list" and c.before is None and c.row.reason != RESTORED for c in own
        )
        if action := "list" if is_listed_afresh else _action(before, last):
            cause = next((c.row for c in reversed(own) if c.row.action == action), last)
            rows[series_id] = last._replace(
                action=action,
                reason=cause.reason,
                rule=cause.rule,
                session_date=cause.session_date,
                previous_strike=before.strike if before and action == "adjust" else None,
            )
        elif with_undone:
            rows[series_id] = last
    return rows


def _action(before: Row | None, last: Row) -> Action | None:
    if last.action == "delete":
        return "delete" if before else None
    if before is None:
        return "list"
    # A standard series' lot size never changes, though its earliest events may not state it.
    has_new_lot = last.version and last.lot_size != before.lot_size
    if has_new_lot or (last.strike, last.version) != (before.strike, before.version):
        return "adjust"
    return "move" if last.last_trading_day != before.last_trading_day else None


def row_of_event(
    event: SeriesEvent | ListingRestated, action: Action, reason: str, rule: str
) -> Row:
    return Row(
        event.effective_date,
        event.contract,
        event.expiry,
        event.strike,
        reason,
        rule,
        event.last_trading_day,
        event.session_date,
        action,
        event.lot_size,
        event.version,
        event.series_id,
    )


def _row_of(
    series: Series,
    event: RulingApplied | ExpiryMoved | ExpiryEnded,
    action: Action,
    reason: str,
    session: date | None,
) -> Row:
    return Row(
        event.effective_date,
        event.contract,
        series.expiry,
        series.strike,
        reason,
        "",
        series.last_trading_day,
        session,
        action,
        series.lot_size,
        series.version,
        series.id,
    )
