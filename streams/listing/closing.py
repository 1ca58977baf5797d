"""One contract's close, from the day's prices to its events."""

from datetime import date
from decimal import Decimal
from typing import Any

from rules.close import Listing, NewSeries, TooManyStrikesError, close
from rules.decimals import decimal_or_none, plain, plain_or_none
from rules.holds import Hold, price_hold
from rules.references import SPOT, Centres, DayPrices, centres, jumps
from rules.terms import Schedule
from streams.events.ledger import Event, Ledger


class Close:
    """A close that is worked out, and changes nothing until it is published.

    `confirmed` prices have the Exchange's word, so they are not tested for a jump.
    """

    def __init__(
        self,
        ledger: Ledger,
        schedule: Schedule,
        day: date,
        effective_date: date,
        prices: DayPrices,
        *,
        hold: Hold | None = None,
        confirmed: bool = False,
    ) -> None:
        self._ledger = ledger
        self._schedule = schedule
        self._day = day
        self._effective_date = effective_date
        self._expiries = ledger.expiries(schedule, effective_date)
        wanted = {SPOT, *(expiry.priced_on for expiry in self._expiries)}
        today = {key: price for key, price in sorted(prices.references.items()) if key in wanted}
        self._prices = prices._replace(references=today or self._still_held())
        self.centres: Centres = centres(
            schedule.terms, self._expiries, day, self._prices.references, ledger.known
        )
        self.listing = Listing([], [])
        self.hold = hold or (
            None if confirmed else price_hold(schedule, self._prices, ledger.known)
        )
        if self.hold is None and self.centres.status != "no_price":
            self._plan()

    @property
    def status(self) -> str:
        return "held" if self.hold else self.centres.status

    def publish(self, ruling_id: str | None = None) -> list[Event]:
        ledger, book = self._ledger, self._ledger.book
        dates = dates_of(self._day, self._effective_date)
        events = [
            ledger.publish(
                "expiry.ended",
                f"{expiry}/ended",
                {"expiry": expiry, "last_trading_day": last.isoformat(), **dates},
            )
            for expiry in book
            if (last := book.last_trading_day(expiry)) < self._effective_date
        ]
        events += [
            publish_series(ledger, self._schedule, new, dates) for new in self.listing.listed
        ]
        identity = f"closed/{self._day}" + (f"/{ruling_id}" if ruling_id else "")
        fields = dates | self._outcome() | ({"ruling_id": ruling_id} if ruling_id else {})
        return [*events, ledger.publish("session.closed", identity, fields)]

    def _still_held(self) -> dict[str, Decimal]:
        """A day with no price cannot lift a hold: the doubted prices stand again."""
        last = self._ledger.last_close
        if last is None or last.get("held_because") != "jump":
            return {}
        doubted = dict(prices_of(last).references)
        return doubted if jumps(self._schedule.terms, doubted, self._ledger.known) else {}

    def _plan(self) -> None:
        ledger = self._ledger
        try:
            self.listing = close(
                self._schedule,
                ledger.book,
                self._expiries,
                self.centres.by_expiry,
                self._prices.high,
                self._prices.low,
                adds=[add for add in ledger.adds if add.effective_date <= self._effective_date],
                vetoes=ledger.vetoes_on(self._effective_date),
            )
        except TooManyStrikesError as error:
            self.hold = Hold("too_many", str(error))

    def _outcome(self) -> dict[str, Any]:
        today, by_expiry = self._prices.references, self.centres.by_expiry
        reference = today.get(SPOT) or next(iter(by_expiry.values()), None)
        fields: dict[str, Any] = {
            "status": self.status,
            "high": plain_or_none(self._prices.high),
            "low": plain_or_none(self._prices.low),
            "reference": plain_or_none(reference),
            "listed": len(self.listing.listed),
            "policy": self._schedule.policy_name,
            "prices": {key: plain(price) for key, price in today.items()},
        }
        if self.hold:
            return fields | {"held_because": self.hold.cause, "detail": self.hold.detail}
        is_mixed = self.status == "ok"
        extras = {
            "references": {e: plain(price) for e, price in by_expiry.items() if price != reference},
            "stale_expiries": is_mixed and self.centres.stale,
            "unpriced_expiries": by_expiry and self.centres.unpriced,
            "vetoed": [
                {"expiry": new.expiry, "strike": plain(new.strike), "ruling_id": veto.ruling_id}
                for new, veto in self.listing.vetoed
            ],
        }
        return fields | {key: value for key, value in extras.items() if value}


def dates_of(session_date: date, effective_date: date) -> dict[str, Any]:
    return {"session_date": session_date.isoformat(), "effective_date": effective_date.isoformat()}


def prices_of(closed: Event) -> DayPrices:
    """The prices that a `session.closed` event was judged on."""
    references = {key: Decimal(price) for key, price in closed["prices"].items()}
    return DayPrices(decimal_or_none(closed["high"]), decimal_or_none(closed["low"]), references)


def publish_series(
    ledger: Ledger, schedule: Schedule, new: NewSeries, dates: dict[str, Any]
) -> Event:
    if new.expiry in ledger.book:
        last_trading_day = ledger.book.last_trading_day(new.expiry)
    else:
        last_trading_day = schedule.expiry(new.expiry).last_trading_day
    strike = plain(new.strike)
    return ledger.publish(
        "series.listed",
        f"{new.expiry}/{strike}/{dates['effective_date']}",
        {
            "expiry": new.expiry,
            "last_trading_day": last_trading_day.isoformat(),
            "strike": strike,
            "rights": ["call", "put"],
            **dates,
            "reason": new.reason,
            "rule": new.rule,
            "why": new.why,
        },
    )
