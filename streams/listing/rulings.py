"""Applies or refuses a ruling, and answers it with an event."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from rules.book import holds
from rules.calendar import LONDON, require_covered
from rules.close import NewSeries, close
from rules.decimals import plain
from rules.errors import InputError, quoted
from rules.references import SPOT, DayPrices, is_stray, jumps
from rules.rulings import Instruction, Ruling, digest_of
from rules.terms import OpenExpiry, Schedule, Terms
from streams.events.journal import BadRuling
from streams.events.ledger import LISTING_STATUSES, Event, Ledger
from streams.listing.closing import Close, dates_of, prices_of, publish_series

# A ruling's own time shows that a day has opened even if the feed is silent. Beyond this, the
# worker is being fed history, and only the ticks say what day it is.
_CLOCK_TRUSTED_FOR = timedelta(days=7)

_RULES = {"veto": "Lo.3.5", "add": "Lo.3.6", "request": "3260 §3"}


class _RefusedError(Exception):
    def __init__(self, cause: str, detail: str) -> None:
        self.cause, self.detail = cause, detail


def answer(
    ledger: Ledger, terms: Terms | None, ruling: Ruling | BadRuling, opened: date | None
) -> list[Event]:
    """`opened` is the session that has had ticks and has not closed, if there is one."""
    digest = ruling.digest if isinstance(ruling, Ruling) else digest_of(ruling)
    if (ruling.id, digest) in ledger.answered:
        return []
    heading = {
        "ruling_id": ruling.id,
        "digest": digest,
        "kind": ruling.kind if isinstance(ruling, Ruling) else None,
        "author": ruling.author,
        "reason": ruling.reason,
    }
    try:
        if any(ruling.id == earlier for earlier, _ in ledger.answered):
            raise _RefusedError("id_reused", f"another ruling has the id {quoted(ruling.id)}")
        if isinstance(ruling, BadRuling):
            raise _RefusedError("malformed", ruling.problem)
        if terms is None:
            raise _RefusedError(
                "unknown_contract", f"contract {quoted(ruling.contract)} is unknown"
            )
        return _Hearing(ledger, terms, ruling, opened, heading).apply()
    except _RefusedError as refused:
        cause, detail = refused.cause, refused.detail
    except InputError as error:
        cause, detail = "malformed", str(error)
    fields = heading | {"cause": cause, "detail": detail}
    return [ledger.publish("ruling.refused", f"ruling/{ruling.id}/{digest}", fields)]


class _Hearing:
    """Each kind makes all its checks before it publishes anything."""

    def __init__(
        self,
        ledger: Ledger,
        terms: Terms,
        ruling: Ruling,
        opened: date | None,
        heading: dict[str, Any],
    ) -> None:
        self._ledger = ledger
        self._terms = terms
        self._ruling = ruling
        self._opened = opened
        self._heading = heading
        self._strikes = tuple(sorted(set(ruling.strikes)))

    def apply(self) -> list[Event]:
        kinds = {
            "veto": self._veto,
            "add": self._add,
            "request": self._request,
            "price": self._price,
            "import": self._import,
        }
        return kinds[self._ruling.kind]()

    def _veto(self) -> list[Event]:
        ledger, day = self._ledger, self._coming_day()
        expiries = self._check_series(self._schedule(day), day)
        veto = self._order(day)
        is_announced = ledger.announced_for == day.isoformat()
        withdrawn = [
            (expiry, strike)
            for expiry, strike in (ledger.announced if is_announced else ())
            if veto.covers(expiry, Decimal(strike))
        ]
        for strike in self._strikes:
            if self._is_listed(strike, expiries) and all(plain(strike) != s for _, s in withdrawn):
                raise _RefusedError("too_late", f"{plain(strike)} was listed for an earlier day")
        for earlier in ledger.vetoes_on(day):
            if (earlier.expiry, earlier.strikes) == (veto.expiry, veto.strikes):
                raise _RefusedError("duplicate", f"ruling {earlier.ruling_id} vetoes this already")
        events = [self._applied(day)]
        for expiry, spelled in withdrawn:
            fields = {
                "expiry": expiry,
                "last_trading_day": ledger.book.last_trading_day(expiry).isoformat(),
                "strike": spelled,
                "rights": ["call", "put"],
                **dates_of(ledger.closed_session or day, day),
                "reason": "veto",
                "rule": _RULES["veto"],
                "why": veto.why,
            }
            identity = f"{expiry}/{spelled}/{day}/withdrawn"
            events.append(ledger.publish("series.withdrawn", identity, fields))
        return events

    def _add(self) -> list[Event]:
        ledger, day = self._ledger, self._coming_day()
        schedule = self._schedule(day)
        expiries = self._check_series(schedule, day)
        self._check_listable(expiries, day)
        add = self._order(day)
        for earlier in ledger.adds:
            if earlier.effective_date == day and earlier.expiry in (None, add.expiry):
                for strike in sorted(set(earlier.strikes) & set(add.strikes)):
                    detail = f"ruling {earlier.ruling_id} adds {plain(strike)} already"
                    raise _RefusedError("duplicate", detail)
        self._check_size(add, len(ledger.expiries(schedule, day)))
        if not ledger.has_listed_for(day):
            return [self._applied(day)]
        listing = close(
            schedule, ledger.book, expiries, {}, None, None, [add], ledger.vetoes_on(day)
        )
        dates = dates_of(ledger.closed_session or day, day)
        applied = self._applied(day)
        return [applied, *(publish_series(ledger, schedule, new, dates) for new in listing.listed)]

    def _request(self) -> list[Event]:
        ruling, day = self._ruling, self._trading_day()
        if ruling.date and ruling.date != day:
            cause = "too_late" if ruling.date < day else "too_early"
            raise _RefusedError(
                cause, f"a request takes effect at once, on {day}, not {ruling.date}"
            )
        if ruling.decision == "refuse":
            return [self._applied(day)]
        schedule = self._schedule(day)
        (expiry,) = self._check_series(schedule, day)
        if expiry.month not in self._ledger.book:
            raise _RefusedError("unknown_expiry", f"expiry {expiry.month} has not been listed yet")
        self._check_listable([expiry], day)
        events = [self._applied(day)]
        for strike in self._strikes:
            new = NewSeries(
                expiry.month, strike, "request", _RULES["request"], self._order(day).why
            )
            events.append(publish_series(self._ledger, schedule, new, dates_of(day, day)))
        return events

    def _price(self) -> list[Event]:
        ledger, ruling = self._ledger, self._ruling
        held, day, effective = ledger.last_close, ledger.closed_session, ledger.effective_date
        if held is None or day is None or effective is None:
            raise _RefusedError("not_held", "no session has closed yet")
        if ruling.date and ruling.date != day:
            cause = "too_late" if ruling.date < day else "too_early"
            raise _RefusedError(cause, f"the last session to close is {day}, not {ruling.date}")
        if held["status"] in LISTING_STATUSES:
            raise _RefusedError("not_held", f"{day} closed with status {held['status']}")
        schedule = self._schedule(effective)
        priced_on = {expiry.priced_on for expiry in ledger.expiries(schedule, effective)}
        if ruling.month and ruling.month not in priced_on:
            raise _RefusedError("unknown_expiry", f"no open expiry is centred on {ruling.month}")
        prices = self._ruled_prices(prices_of(held))
        again = Close(ledger, schedule, day, effective, prices, confirmed=True)
        if again.hold:
            raise _RefusedError(again.hold.cause, again.hold.detail)
        if again.status != "ok":
            raise _RefusedError("no_price", f"no open expiry has a price on {day}; give one")
        return [self._applied(effective, session_date=day.isoformat()), *again.publish(ruling.id)]

    def _import(self) -> list[Event]:
        ledger, book = self._ledger, self._ledger.book
        today = self._ruling.date or self._opened or ledger.effective_date
        series, count = {}, 0
        for expiry, strikes in sorted(self._ruling.series.items()):
            is_known = expiry in book
            last = (
                book.last_trading_day(expiry) if is_known else self._terms.last_trading_day(expiry)
            )
            missing = sorted(set(strikes) - set(book.strikes(expiry)))
            if missing and expiry > ledger.ended_through and last >= (today or last):
                count += len(missing)
                spelled = list(map(plain, missing))
                series[expiry] = {"last_trading_day": last.isoformat(), "strikes": spelled}
        return [self._applied(today, series=series, imported=count)]

    def _ruled_prices(self, doubted: DayPrices) -> DayPrices:
        """A given price replaces the doubted ones, and extremes far from it are dropped."""
        ruling, references = self._ruling, dict(doubted.references)
        if ruling.price:
            jumped = jumps(self._terms, references, self._ledger.known)
            references = {key: price for key, price in references.items() if key not in jumped}
            references[ruling.month or SPOT] = ruling.price
        anchors = list(references.values())
        high, low = (
            None if price is None or is_stray(self._terms, price, anchors) else price
            for price in (doubted.high, doubted.low)
        )
        spot = references.get(SPOT)
        return DayPrices(high or spot, low or spot, references)

    def _trading_day(self) -> date:
        """The session in progress, or between sessions the next one."""
        ruling = self._ruling
        if day := self._opened or self._ledger.effective_date or ruling.date:
            return day
        if ruling.at is None or not 2000 < ruling.at.year < 2090:
            raise _RefusedError("malformed", "no session has opened yet, so it needs a date")
        return self._terms.calendar.on_or_after(ruling.at.astimezone(LONDON).date())

    def _coming_day(self) -> date:
        """The effective date of a veto or an add: by default, the next day to open."""
        day = self._ruling.date
        if day is None:
            day = self._trading_day()
            while self._has_opened(day):
                day = require_covered(self._terms.calendar.after(day))
        elif not self._terms.calendar.is_business_day(day):
            raise _RefusedError("not_business_day", f"{day} is not a business day")
        elif self._has_opened(day):
            raise _RefusedError("too_late", f"{day} has already opened")
        return day

    def _has_opened(self, day: date) -> bool:
        if day <= (self._opened or self._ledger.closed_session or date.min):
            return True
        opens, sent = self._terms.session(day).opens, self._ruling.at
        return sent is not None and opens <= sent < opens + _CLOCK_TRUSTED_FOR

    def _schedule(self, day: date) -> Schedule:
        if schedule := self._terms.schedule(day):
            return schedule
        raise _RefusedError("no_policy", f"no policy is in force on {day}")

    def _check_series(self, schedule: Schedule, day: date) -> list[OpenExpiry]:
        """The expiries that the ruling is about."""
        for strike in self._strikes:
            if not schedule.allows(strike):
                nearest = (schedule.allowed_below(strike), schedule.allowed_above(strike))
                spelled = " or ".join(plain(near) for near in nearest if near)
                raise _RefusedError("off_grid", f"{plain(strike)} is off the grid; try {spelled}")
        expiries, wanted = self._ledger.expiries(schedule, day), self._ruling.expiry
        if wanted and all(expiry.month != wanted for expiry in expiries):
            months = ", ".join(expiry.month for expiry in expiries)
            raise _RefusedError("unknown_expiry", f"{wanted} is not open on {day}; open: {months}")
        return [expiry for expiry in expiries if wanted in (None, expiry.month)]

    def _check_listable(self, expiries: list[OpenExpiry], day: date) -> None:
        for strike in self._strikes:
            if self._is_listed(strike, expiries):
                raise _RefusedError("duplicate", f"{plain(strike)} is already listed")
            for veto in self._ledger.vetoes_on(day):
                if all(veto.covers(expiry.month, strike) for expiry in expiries):
                    detail = f"ruling {veto.ruling_id} vetoes {plain(strike)} on {day}"
                    raise _RefusedError("vetoed", detail)

    def _check_size(self, add: Instruction, open_expiries: int) -> None:
        waiting = [one for one in self._ledger.adds if one.effective_date == add.effective_date]
        limit = self._terms.guards.max_strikes_per_close
        if sum(one.most_strikes(open_expiries) for one in (*waiting, add)) > limit:
            detail = f"the adds for {add.effective_date} could list more than {limit:,} strikes"
            raise _RefusedError("too_many", detail)

    def _is_listed(self, strike: Decimal, expiries: list[OpenExpiry]) -> bool:
        return all(holds(self._ledger.book.strikes(expiry.month), strike) for expiry in expiries)

    def _order(self, day: date) -> Instruction:
        ruling = self._ruling
        given = (ruling.expiry, self._strikes, ruling.above, ruling.below)
        return Instruction(day, ruling.id, ruling.author, ruling.reason, *given)

    def _applied(self, effective_date: date | None, **outcome: Any) -> Event:
        ruling = self._ruling
        sent = ruling.document() | (
            {"strikes": list(map(plain, self._strikes))} if self._strikes else {}
        )
        keys = ("expiry", "strikes", "above", "below", "decision", "price", "month")
        fields = {
            **self._heading,
            "effective_date": effective_date and effective_date.isoformat(),
            "rule": _RULES.get(ruling.kind),
            **{key: sent[key] for key in keys if key in sent},
            **outcome,
        }
        identity = f"ruling/{ruling.id}/{self._heading['digest']}"
        return self._ledger.publish("ruling.applied", identity, fields)
