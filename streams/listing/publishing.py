"""Publishes the difference between a contract's book and what it should be."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from rules.tomorrow.adjustment import as_decimal
from rules.tomorrow.book_for import Tomorrow
from rules.tomorrow.close import Close
from rules.tomorrow.difference import Difference, difference
from rules.tomorrow.facts import Revocable
from rules.values.book import BOOK_ORDER, Book
from rules.values.series import GRANTED, Series, canonical
from streams.events.book_fold import RESTORED, origin_data
from streams.events.ledger import Ledger
from streams.events.series import (
    AppliedRatio,
    Event,
    ExpiryEnded,
    FeedPrices,
    ListingRestated,
    Restated,
    SeriesAdjusted,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
    Vetoed,
)

Why = dict[str, Any]

# `session.closed` repeats the first of them, and must fit in one record.
_MOST_RESTATED = 2000
_FIRST = {"reason": "the session closed"}


class Cause(NamedTuple):
    """What has the book worked out again: a ruling, or else just a reason."""

    reason: str
    rule: str | None
    why: Why


class Publisher:
    """Publishes for one session and its effective date. `events` collects what it has published."""

    def __init__(self, ledger: Ledger, terms: Terms, day: date, effective_date: date) -> None:
        self.events: list[Event] = []
        self._ledger = ledger
        self._terms = terms
        self._day = day
        self._effective_date = effective_date
        self._dated = f"/{effective_date}"
        self._revision = ledger.closes if ledger.closed_session == day else 0
        self._for_another_reason: list[Restated] = []

    def change_to(
        self, book: Book, grounds: Mapping[str, Why], cause: Cause, adjusting: Cause | None = None
    ) -> Difference:
        """`grounds` has the `why` of each series that is new. Any other one is coming back."""
        changes = difference(self._ledger.book, book)
        for series in changes.withdrawn:
            self._withdraw(series, cause)
        for before, after in changes.adjusted:
            self._adjust(before, after, adjusting or cause._replace(reason="correction"))
        for series in changes.listed:
            self._list(series, grounds.get(series.id), cause)
        for series in changes.restated:
            self._restate(series, grounds.get(series.id, {}))
        return changes

    def close(self, tomorrow: Tomorrow, why: Why, *, is_new_feed: bool = False) -> None:
        ledger, (draft, close) = self._ledger, tomorrow
        assert close is not None
        self._end_expiries()
        adjusting = None
        for action, ratio in close.ratios:
            reason = action.why | {"ratio": str(as_decimal(ratio))}
            adjusting = Cause("adjustment", action.rule, reason)
        changes = self.change_to(
            draft.book, draft.why, Cause("correction", None, why or _FIRST), adjusting
        )
        ruling_id, revision = why.get("ruling_id"), self._revision
        ending = f"/{ruling_id}" if ruling_id else f"/revision/{revision}" if revision else ""
        vetoed = sorted(draft.vetoed, key=lambda pair: BOOK_ORDER(pair[0]))
        feed = close.feed_prices
        # The event's own figures may not be enough to judge the session again.
        is_new_feed |= not revision and bool(feed.first or feed.steps or feed.awaited)
        self._publish(
            SessionClosed,
            f"{ledger.contract}/closed/{self._day}{ending}",
            session_date=self._day,
            listed=len(changes.listed),
            withdrawn=len(changes.withdrawn),
            vetoed=tuple(
                Vetoed(s.expiry, canonical(s.strike)[0], veto)
                for s, veto in vetoed
                if s.reason != GRANTED
            ),
            restated=tuple(self._for_another_reason[:_MOST_RESTATED]),
            ruling_id=ruling_id,
            revision=revision,
            feed=FeedPrices.of(feed) if is_new_feed else None,
            **_outcome(close),
        )

    def _end_expiries(self) -> None:
        ledger = self._ledger
        for expiry in ledger.book:
            if (last := ledger.book.last_trading_day(expiry)) < self._effective_date:
                fields = {"expiry": expiry, "last_trading_day": last, "session_date": self._day}
                self._publish(ExpiryEnded, f"{ledger.contract}/{expiry}/ended", **fields)

    def _withdraw(self, series: Series, cause: Cause) -> None:
        heard = self._ledger.heard.get(series.origin.ruling_id or "")
        if heard and heard.is_revoked and heard.revocable is Revocable.ALWAYS:
            cause = cause._replace(reason="revoke")
        identity = f"{series.id}/{self._effective_date}/withdrawn{self._repeat(series.id)}"
        self._publish(SeriesWithdrawn, identity, **self._fields_of(series, cause))

    def _adjust(self, before: Series, after: Series, cause: Cause) -> None:
        ending = f"/{self._revision}" if self._revision else ""
        self._publish(
            SeriesAdjusted,
            f"{after.id}/{self._effective_date}/adjusted{ending}",
            **self._fields_of(after, cause),
            previous_strike=before.strike,
            previous_lot_size=before.lot_size or self._terms.lot_size,
            previous_version=before.version,
        )

    def _list(self, series: Series, why: Why | None, cause: Cause) -> None:
        """Nearly all events are these, so they are made directly."""
        ledger, day, origin = self._ledger, self._effective_date, series.origin
        reason, rule = origin.reason, origin.rule
        if why is None or series.version or origin.listed_on != day:
            reason, rule, why = RESTORED, None, cause.why | {"origin": origin_data(origin)}
        event = SeriesListed(
            id=series.id + self._dated + (self._repeat(series.id) if ledger.withdrawn else ""),
            seq=ledger.seq + 1,
            contract=ledger.contract,
            expiry=series.expiry,
            last_trading_day=series.last_trading_day,
            strike=canonical(series.strike)[0],
            session_date=day if reason == GRANTED else self._day,
            effective_date=day,
            reason=reason,
            rule=rule or "",
            why=why,
            series_id=series.id,
            lot_size=series.lot_size or self._terms.lot_size,
            version=series.version,
        )
        ledger.apply(event)
        self.events.append(event)

    def _restate(self, series: Series, why: Why) -> None:
        ledger, (expiry, strike) = self._ledger, series[1:3]
        before = ledger.book.find(expiry, strike, series.id)
        if why and before and not series.version and before.origin[1:4] != series.origin[1:4]:
            restated = Restated(expiry, canonical(strike)[0], series.reason, series.rule or "", why)
            self._for_another_reason.append(restated)
        fields = self._fields_of(series, Cause("", None, why))
        del fields["reason"], fields["rule"]
        identity = f"{series.id}/restated/{ledger.seq + 1}"
        self._publish(ListingRestated, identity, **fields, origin=origin_data(series.origin))

    def _publish(self, kind: type[Event], identity: str, **fields: Any) -> None:
        day = self._effective_date
        self.events.append(self._ledger.publish(kind, identity, effective_date=day, **fields))

    def _fields_of(self, series: Series, cause: Cause) -> dict[str, Any]:
        return {
            "expiry": series.expiry,
            "last_trading_day": series.last_trading_day,
            "strike": canonical(series.strike)[0],
            "session_date": self._day,
            "reason": cause.reason,
            "rule": cause.rule or "",
            "why": cause.why,
            "series_id": series.id,
            "lot_size": series.lot_size or self._terms.lot_size,
            "version": series.version,
        }

    def _repeat(self, identity: str) -> str:
        """Keeps ids unique where a series is withdrawn and listed again for the same day."""
        ledger = self._ledger
        is_repeat = (self._effective_date, identity) in ledger.withdrawn
        return f"/{ledger.seq + 1}" if is_repeat else ""


def _outcome(close: Close) -> dict[str, Any]:
    prices, centres, status = close.prices, close.centres, close.status
    reference = prices.references.get(SPOT) or next(iter(centres.by_expiry.values()), None)
    fields: dict[str, Any] = {
        "status": status,
        "high": prices.high,
        "low": prices.low,
        "reference": reference,
        "policy": close.session.schedule.policy_name,
        "prices": dict(prices.references),
        "reference_at": prices.reference_at,
        "unconfirmed": dict(prices.unconfirmed),
    }
    if close.hold:
        return fields | {"held_because": close.hold.cause, "detail": close.hold.detail}
    if status == "suspended":
        return fields
    return fields | {
        "references": {
            str(e): price for e, price in centres.by_expiry.items() if price != reference
        },
        "stale_expiries": tuple(centres.stale if centres.status == "ok" else ()),
        "unpriced_expiries": tuple(centres.unpriced if centres.by_expiry else ()),
        "adjustments": tuple(
            AppliedRatio(action.why["ruling_id"], action.ex_date, as_decimal(ratio))
            for action, ratio in close.ratios
        ),
        "adjusted_prices": close.adjusted_prices,
    }
