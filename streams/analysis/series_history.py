"""How each series came to be as it is, with all that a correction superseded left out."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec import structs

from rules.values.series import Series, basis_of, first_strike
from streams.events.book_fold import RESTORED, imported_series
from streams.events.series import (
    Event,
    ExpiryMoved,
    ListingRestated,
    RulingApplied,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
    SessionClosed,
)

_TERMS = ("strike", "lot_size", "version")


class Grounds(NamedTuple):
    """Why a strike was listed, as `series.listed` has it. `session_date` matters for a close's."""

    strike: Decimal
    reason: str
    rule: str | None
    why: dict[str, Any]
    session_date: date | None


class SeriesHistory:
    """`first_days` has, by expiry and strike, each day from which such a series was listed."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.rulings: dict[str, RulingApplied] = {}
        self.first_days: dict[tuple[str, Decimal], list[date | None]] = {}
        self.last_trading_days: dict[str, date] = {}
        # By expiry, in order. The second of a pair is None where the event names no series id.
        self._grounds: dict[str, list[tuple[Grounds, str | None]]] = {}
        self._latest: dict[str, SeriesEvent] = {}
        self._adjustments: dict[tuple[str, date], SeriesAdjusted] = {}
        for event in events:
            self._note(event)

    @property
    def adjustments(self) -> list[SeriesAdjusted]:
        """For each series and day, what its adjustments and their corrections came to."""
        revoked = {ruling.revokes for ruling in self.rulings.values()} - {None}
        net = (e for e in self._adjustments.values() if e.why.get("ruling_id") not in revoked)
        return [event for event in net if event.version > event.previous_version]

    def grounds_of(self, series: Series) -> Grounds:
        """Those on which it now stands."""
        origin = series.origin
        if ruling := self.rulings.get(origin.ruling_id or ""):
            return Grounds(series.strike, origin.reason, origin.rule, why_of(ruling), None)
        strike = first_strike(series.id)
        found: Grounds = next(
            grounds
            for grounds, identity in reversed(self._grounds[series.expiry])
            if identity in (None, series.id)
            and (grounds.strike, grounds.reason) == (strike, origin.reason)
            and basis_of(grounds.why) == origin.basis
        )
        return found

    def _note(self, event: Event) -> None:
        match event:
            case SeriesEvent():
                self._note_series(event)
            case ExpiryMoved():
                self.last_trading_days[event.expiry] = event.last_trading_day
            case RulingApplied():
                self.rulings[event.ruling_id] = event
                for series in imported_series(event):
                    self.first_days.setdefault(series[1:3], []).append(series.listed_on)
                    self.last_trading_days[series.expiry] = series.last_trading_day
            case ListingRestated() if event.why:
                reason, rule = str(event.origin["reason"]), event.origin["rule"]
                grounds = Grounds(event.strike, reason, rule, event.why, event.session_date)
                self._grounds.setdefault(event.expiry, []).append((grounds, event.series_id))
            case SessionClosed():
                for new in event.restated:  # release 0.2 published no `listing.restated`
                    grounds = Grounds(new.strike, new.reason, new.rule, new.why, event.session_date)
                    self._grounds.setdefault(new.expiry, []).append((grounds, None))

    def _note_series(self, event: SeriesEvent) -> None:
        before, self._latest[event.series_id] = self._latest.get(event.series_id), event
        self.last_trading_days[event.expiry] = event.last_trading_day
        if isinstance(event, SeriesAdjusted):
            self._adjust(event)
        elif isinstance(event, SeriesListed):
            self.first_days.setdefault((event.expiry, event.strike), []).append(
                event.effective_date
            )
            if event.reason != RESTORED:
                own = self._grounds.setdefault(event.expiry, [])
                own.append((grounds_in(event), event.series_id))
            elif before and (before.strike, before.version) != (event.strike, event.version):
                # Its terms changed while it was out of the book.
                previous = {f"previous_{name}": getattr(before, name) for name in _TERMS}
                adjusted = SeriesAdjusted(**structs.asdict(event), **previous)
                self._adjust(structs.replace(adjusted, why={}))

    def _adjust(self, event: SeriesAdjusted) -> None:
        key = (event.series_id, event.effective_date)
        first = self._adjustments.get(key, event)
        previous = {f"previous_{name}": getattr(first, f"previous_{name}") for name in _TERMS}
        self._adjustments[key] = structs.replace(event, **previous)


def grounds_in(event: SeriesListed) -> Grounds:
    return Grounds(event.strike, event.reason, event.rule, event.why, event.session_date)


def why_of(ruling: RulingApplied) -> dict[str, Any]:
    return {"ruling_id": ruling.ruling_id, "author": ruling.author, "reason": ruling.reason}
