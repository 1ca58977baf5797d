"""The close itself: judge the prices, adjust for corporate actions, then list."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from math import prod

from rules.prices.holds import Hold, price_hold, with_doubted_outliers
from rules.prices.references import (
    SPOT,
    Centres,
    DayPrices,
    LastReference,
    centres,
    is_reference_old,
    to_remember,
)
from rules.prices.ruled_prices import ruled_prices
from rules.strikes.required import TooManyStrikesError, required_series
from rules.tomorrow.adjustment import (
    AdjustmentError,
    CorporateAction,
    adjusted,
    as_decimal,
    scaled,
    times,
)
from rules.tomorrow.draft import Draft
from rules.tomorrow.facts import EndedSession
from rules.tomorrow.past import PastAdjustment
from rules.values.book import Book

LISTING_STATUSES = ("ok", "stale")


class Close:
    """It changes the draft only if it lists.

    `prices` are as ruled, and `dropped` names the feed's figures that a ruling left out.
    `adjusted_prices` are those that the next session is judged against, after an adjustment.
    """

    def __init__(self, draft: Draft, session: EndedSession) -> None:
        self.session, self._facts = session, draft.facts
        self.expiries = draft.open_expiries(session.schedule)
        # A price of a month that centres no expiry is not judged.
        keys = {SPOT, *(expiry.priced_on for expiry in self.expiries)}
        wanted = {k: price for k, price in sorted(session.prices.references.items()) if k in keys}
        self._past, self._previous = draft.past, dict(draft.past.references)
        self.feed_prices = with_doubted_outliers(
            session.prices._replace(references=wanted), partial(self._would_list, draft.book)
        )
        self._ruled = ruled_prices(
            self._facts.terms, self.feed_prices, draft.given_prices, draft.past.references
        )
        self.prices, self.dropped = self._ruled.prices, self._ruled.dropped
        self._is_reference_old = is_reference_old(self._facts.terms, session.day, self.prices)
        self.hold: Hold | None = None
        self.ratios: list[tuple[CorporateAction, Fraction]] = []
        self.adjusted_prices: dict[str, Decimal] = {}
        self._fresh_centre: Decimal | None = None
        self.centres = self._centres()
        try:
            if self.status != "suspended":
                self._work_out(draft)
        except TooManyStrikesError as error:
            self.hold = Hold("too_many", str(error))
        except AdjustmentError as error:
            self.hold = Hold("adjustment", str(error))
        if not self.lists:
            self.ratios, self.adjusted_prices = [], {}
        self.feed_prices = to_remember(self._facts.terms, self.feed_prices, self._previous)

    @property
    def status(self) -> str:
        terms = self._facts.terms
        if self._facts.day >= (terms.suspended_from or date.max) or not self.expiries:
            return "suspended"
        if self.hold:
            return "held"
        status = self.centres.status
        return "stale" if status == "ok" and self._is_reference_old else status

    @property
    def lists(self) -> bool:
        return self.status in LISTING_STATUSES

    def _work_out(self, draft: Draft) -> None:
        session, schedule = self.session, self.session.schedule
        actions = [action for action in draft.actions if not self._is_history(action, draft)]
        actions.sort(key=lambda action: action.ex_date)
        overdue = [action for action in actions if action.ex_date <= session.day]
        for action in overdue:
            self._catch_up(action)
        if not self._ruled.is_confirmed:
            judged = (self.feed_prices, self._previous, self._past.doubted, self._ruled.sides)
            self.hold = session.fault or price_hold(schedule, *judged)
        if not self.lists:
            return
        references, high, low = self.centres.by_expiry, self.prices.high, self.prices.low
        latest = dict(self.prices.references) or {k: r.price for k, r in self._previous.items()}
        for action in actions[len(overdue) :]:
            if action.price:
                latest[SPOT] = action.price
                references = self._centres(latest).by_expiry
            ratio = self._take_ratio(action)
            references, latest = scaled(references, ratio), scaled(latest, ratio)
            high = low = None
        self.adjusted_prices = latest if actions else {}
        book = self._adjusted(draft.book) if actions else draft.book
        prices = (references, high, low, self._fresh_centre)
        required = required_series(schedule, book, self.expiries, *prices, self._facts.day)
        draft.book, draft.past = book, self._past
        draft.list_series(required, self._facts.day)

    def _would_list(self, book: Book, prices: DayPrices) -> object:
        """None if that is too much."""
        schedule, day = self.session.schedule, self._facts.day
        found = centres(
            schedule.terms, self.expiries, self.session.day, prices.references, self._previous
        )
        figures = (found.by_expiry, prices.high, prices.low, None)
        with suppress(TooManyStrikesError):
            return len(required_series(schedule, book, self.expiries, *figures, day))
        return None

    def _is_history(self, action: CorporateAction, draft: Draft) -> bool:
        """Whether we know of no price and no book from before its ex-date."""
        if action.ex_date > self.session.day or self._spot_before(action.ex_date):
            return False
        days = [series.listed_on for series in draft.book.series()]
        days += [s.book_date for s in self._facts.rulings if s.book_date]
        return all(day and day >= action.ex_date for day in days)

    def _catch_up(self, action: CorporateAction) -> None:
        """The ex-date has traded already, so prices from before it are taken to the new level."""
        ratio, previous = self._take_ratio(action), self._previous
        if action.price and (SPOT not in previous or previous[SPOT].day < action.ex_date):
            eve = self._facts.terms.calendar.before(action.ex_date)
            previous[SPOT] = LastReference(action.price, eve)
        for key, last in previous.items():
            if last.day < action.ex_date:
                previous[key] = last._replace(price=times(last.price, ratio))
        self.centres = self._centres()

    def _take_ratio(self, action: CorporateAction) -> Fraction:
        terms, ex_date = self._facts.terms, action.ex_date
        price, exact_price = action.price, action.price
        if price is None and (last := self._spot_before(ex_date)):
            price = times(last.price, self._ratio_between(last.day, ex_date))
            exact_price = price if last.day == terms.calendar.before(ex_date) else None
        ratio = action.ratio(terms, exact_price)
        self._fresh_centre = price and times(price, ratio * self._ratio_between(ex_date, date.max))
        self.ratios.append((action, ratio))
        done = PastAdjustment(self._facts.day, ex_date, as_decimal(ratio), action.why["ruling_id"])
        self._past = self._past.after_adjustment(done)
        return ratio

    def _spot_before(self, day: date) -> LastReference | None:
        if self.session.day < day and (today := self.prices.references.get(SPOT)):
            return LastReference(today, self.session.day)
        return next((last for last in reversed(self._past.spot_closes) if last.day < day), None)

    def _ratio_between(self, after: date, before: date) -> Fraction:
        between = (past for past in self._past.adjustments if after < past.ex_date < before)
        return prod((Fraction(past.ratio) for past in between), start=Fraction(1))

    def _adjusted(self, book: Book) -> Book:
        result = Book(book.contract)
        for series in book.series():
            for action, ratio in self.ratios:
                if action.applies_to(series, self._facts.day):
                    series = adjusted(self._facts.terms, series, ratio)
            result.put(series)
        return result

    def _centres(self, today: dict[str, Decimal] | None = None) -> Centres:
        prices = today or self.prices.references
        return centres(self._facts.terms, self.expiries, self.session.day, prices, self._previous)
