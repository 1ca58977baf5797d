"""Turns changes to a book into events."""

from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any

from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from rules.tomorrow.adjustment import as_decimal
from rules.tomorrow.changes import Changes
from rules.tomorrow.close_plan import ClosePlan
from rules.values.series import NewSeries, Series, canonical, series_prefix
from streams.events.ledger import Ledger
from streams.events.series import (
    AppliedRatio,
    Event,
    ExpiryEnded,
    FeedPrices,
    Restated,
    SeriesAdjusted,
    SeriesListed,
    SeriesWithdrawn,
    SessionClosed,
    Vetoed,
)


class Publisher:
    """Publishes for one session and its effective date. `events` collects what it has published."""

    def __init__(self, ledger: Ledger, terms: Terms, day: date, effective_date: date) -> None:
        self.events: list[Event] = []
        self._ledger = ledger
        self._terms = terms
        self._day = day
        self._effective_date = effective_date

    def withdraw(
        self, withdrawn: list[Series], reason: str, rule: str | None, why: dict[str, Any]
    ) -> None:
        for series in withdrawn:
            identity = f"{series.id}/{self._effective_date}/withdrawn{self._repeat(series.id)}"
            fields = self._fields_of(series, reason, rule, why)
            self.events.append(self._ledger.publish(SeriesWithdrawn, identity, **fields))

    def list_series(self, listed: list[NewSeries], id_suffix: str) -> None:
        ledger, book, terms = self._ledger, self._ledger.book, self._terms
        day, effective_date, lot_size = self._day, self._effective_date, terms.lot_size
        contract, tail = ledger.contract, f"/{effective_date}"
        for expiry, run in groupby(listed, itemgetter(0)):
            last = (
                book.last_trading_day(expiry) if expiry in book else terms.last_trading_day(expiry)
            )
            start = series_prefix(contract, expiry)
            for _, strike, reason, rule, why in run:
                strike, spelled = canonical(strike)
                identity = f"{start}{spelled}{id_suffix}"
                event = SeriesListed(
                    id=identity + tail + (self._repeat(identity) if ledger.withdrawn else ""),
                    seq=ledger.seq + 1,
                    contract=contract,
                    expiry=expiry,
                    last_trading_day=last,
                    strike=strike,
                    session_date=day,
                    effective_date=effective_date,
                    reason=reason,
                    rule=rule or "",
                    why=why,
                    series_id=identity,
                    lot_size=lot_size,
                )
                ledger.apply(event)
                self.events.append(event)

    def close(
        self,
        plan: ClosePlan,
        changes: Changes,
        why: dict[str, Any] | None = None,
        *,
        is_new_feed: bool = False,
    ) -> SessionClosed:
        """`why` is what has a close worked out again: a ruling, or else just a reason."""
        ledger, why = self._ledger, why or {}
        self._end_expiries()
        self.withdraw(changes.withdrawn, "correction", None, why)
        self._adjust(plan, changes.adjusted, why)
        self.list_series(changes.listed, plan.id_suffix)
        revision = ledger.closes if ledger.closed_session == self._day else 0
        ruling_id = why.get("ruling_id")
        ending = f"/{ruling_id}" if ruling_id else f"/revision/{revision}" if revision else ""
        closed = ledger.publish(
            SessionClosed,
            f"{ledger.contract}/closed/{self._day}{ending}",
            session_date=self._day,
            effective_date=self._effective_date,
            listed=len(changes.listed),
            withdrawn=len(changes.withdrawn),
            restated=tuple(Restated(*new[:3], new.rule or "", new.why) for new in changes.restated),
            ruling_id=ruling_id,
            revision=revision,
            feed=FeedPrices.of(plan.feed_prices) if is_new_feed else None,
            **_outcome(plan),
        )
        self.events.append(closed)
        return closed

    def _end_expiries(self) -> None:
        ledger = self._ledger
        for expiry in ledger.book:
            if (last := ledger.book.last_trading_day(expiry)) < self._effective_date:
                ended = ledger.publish(
                    ExpiryEnded,
                    f"{ledger.contract}/{expiry}/ended",
                    expiry=expiry,
                    last_trading_day=last,
                    session_date=self._day,
                    effective_date=self._effective_date,
                )
                self.events.append(ended)

    def _adjust(
        self, plan: ClosePlan, adjusted: list[tuple[Series, Series]], why: dict[str, Any]
    ) -> None:
        rule = None
        for action, ratio in plan.ratios:
            rule, why = action.rule, action.why | {"ratio": str(as_decimal(ratio))}
        revision = self._ledger.closes if self._ledger.closed_session == self._day else 0
        for before, after in adjusted:
            ending = f"/{revision}" if revision else ""
            event = self._ledger.publish(
                SeriesAdjusted,
                f"{after.id}/{self._effective_date}/adjusted{ending}",
                **self._fields_of(after, "adjustment" if plan.ratios else "correction", rule, why),
                previous_strike=before.strike,
                previous_lot_size=before.lot_size or self._terms.lot_size,
                previous_version=before.version,
            )
            self.events.append(event)

    def _fields_of(
        self, series: Series, reason: str, rule: str | None, why: dict[str, Any]
    ) -> dict[str, Any]:
        return {
            "expiry": series.expiry,
            "last_trading_day": series.last_trading_day,
            "strike": series.strike,
            "session_date": self._day,
            "effective_date": self._effective_date,
            "reason": reason,
            "rule": rule or "",
            "why": why,
            "series_id": series.id,
            "lot_size": series.lot_size or self._terms.lot_size,
            "version": series.version,
        }

    def _repeat(self, identity: str) -> str:
        """Keeps ids unique where a series is withdrawn and listed again for the same day."""
        ledger = self._ledger
        is_repeat = (self._effective_date, identity) in ledger.withdrawn
        return f"/{ledger.seq + 1}" if is_repeat else ""


def _outcome(plan: ClosePlan) -> dict[str, Any]:
    prices, centres, status = plan.prices, plan.centres, plan.status
    reference = prices.references.get(SPOT) or next(iter(centres.by_expiry.values()), None)
    fields: dict[str, Any] = {
        "status": status,
        "high": prices.high,
        "low": prices.low,
        "reference": reference,
        "policy": plan.schedule.policy_name,
        "prices": dict(prices.references),
        "reference_at": prices.reference_at,
        "unconfirmed": dict(prices.unconfirmed),
    }
    if plan.hold:
        return fields | {"held_because": plan.hold.cause, "detail": plan.hold.detail}
    if status == "suspended":
        return fields
    return fields | {
        "references": {
            str(e): price for e, price in centres.by_expiry.items() if price != reference
        },
        "stale_expiries": tuple(centres.stale if centres.status == "ok" else ()),
        "unpriced_expiries": tuple(centres.unpriced if centres.by_expiry else ()),
        "vetoed": tuple(
            Vetoed(new.expiry, new.strike, veto.ruling_id) for new, veto in plan.listing.vetoed
        ),
        "adjustments": tuple(
            AppliedRatio(
                action.ruling_id, action.ex_date or action.effective_date, as_decimal(ratio)
            )
            for action, ratio in plan.ratios
        ),
        "adjusted_prices": plan.adjusted_prices,
    }
