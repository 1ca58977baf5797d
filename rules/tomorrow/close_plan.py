"""One contract's close, worked out from the day's prices and the rulings that stand."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rules.prices.holds import Hold, price_hold
from rules.prices.references import SPOT, DayPrices, LastReference, centres, is_reference_old
from rules.prices.ruled_prices import ruled_prices
from rules.rulebook.terms import Schedule
from rules.rulings.instructions import Instruction
from rules.tomorrow.adjustment import AdjustmentError, adjusted_book, ratio_of, scaled
from rules.tomorrow.listing import Listing, TooManyStrikesError, close
from rules.tomorrow.state import LISTING_STATUSES, ContractState
from rules.values.book import Book
from rules.values.series import suffix_after


class CloseInputs(NamedTuple):
    """A session, and how the contract stood before it closed."""

    day: date
    effective_date: date
    feed_prices: DayPrices
    feed_fault: Hold | None
    book: Book
    references: Mapping[str, LastReference]
    id_suffix: str
    instructions: Sequence[Instruction]

    def due(self, kind: str) -> list[Instruction]:
        """A ruling for a day that turns out to be closed is due on the next business day."""
        found = [one for one in self.instructions if one.kind == kind]
        since = self.day if kind == "veto" else date.min
        return [one for one in found if since < one.effective_date <= self.effective_date]


def next_close(
    state: ContractState,
    schedule: Schedule,
    day: date,
    prices: DayPrices,
    feed_fault: Hold | None = None,
    also: Sequence[Instruction] = (),
) -> "ClosePlan":
    """The first close of a session. It changes nothing, so it also serves as a preview.

    `also` are rulings to take as applied.
    """
    waiting = [one for one in state.instructions if not state.is_spent(one)] + [*also]
    effective_date = schedule.terms.calendar.after(day)
    before = (state.book, state.references, state.id_suffix, waiting)
    inputs = CloseInputs(day, effective_date, prices, feed_fault, *before)
    plan, last = ClosePlan(state, schedule, inputs), state.last
    if plan.prices.references or last is None or last.status != "held":
        return plan
    # A day with no price cannot lift a hold, so the doubted prices stand again.
    doubted = prices._replace(references=last.feed_prices.references)
    again = ClosePlan(state, schedule, inputs._replace(feed_prices=doubted))
    return again if again.hold and again.hold.cause in ("jump", "gap") else plan


class ClosePlan:
    """`book` is the one before the close with any adjustment made; `listing` adds to it."""

    def __init__(self, state: ContractState, schedule: Schedule, inputs: CloseInputs) -> None:
        self.schedule = schedule
        self.inputs = inputs
        self.expiries = state.expiries(schedule, inputs.effective_date, inputs.book)
        self.book = inputs.book
        self.listing = Listing([], [])
        self.ratios: list[tuple[Instruction, Fraction]] = []
        self.adjusted_prices: dict[str, Decimal] = {}
        self.hold: Hold | None = None
        self.prices = self._wanted(inputs.feed_prices)
        self.feed_prices = self.prices
        self._previous = inputs.references
        self._fresh_centre: Decimal | None = None
        self._find_centres()
        try:
            self._work_out()
        except TooManyStrikesError as error:
            self.hold = Hold("too_many", str(error))
        except AdjustmentError as error:
            self.hold = Hold("adjustment", str(error))
        if not self.lists:
            self.book, self.ratios, self.adjusted_prices = inputs.book, [], {}

    @property
    def status(self) -> str:
        terms, inputs = self.schedule.terms, self.inputs
        if inputs.effective_date >= (terms.suspended_from or date.max) or not self.expiries:
            return "suspended"
        if self.hold:
            return "held"
        is_old = self.centres.status == "ok" and is_reference_old(terms, inputs.day, self.prices)
        return "stale" if is_old else self.centres.status

    @property
    def lists(self) -> bool:
        return self.status in LISTING_STATUSES

    @property
    def id_suffix(self) -> str:
        ex_dates = [action.ex_date for action, _ in self.ratios if action.ex_date]
        return suffix_after(max(ex_dates)) if ex_dates else self.inputs.id_suffix

    def _work_out(self) -> None:
        """Judge the prices, adjust, then list."""
        inputs, terms = self.inputs, self.schedule.terms
        if self.status == "suspended":
            return
        actions = sorted(inputs.due("adjust"), key=lambda action: action.ex_date or date.min)
        overdue = [action for action in actions if action.ex_date and action.ex_date <= inputs.day]
        if not self._previous:  # an ex-date before the contract's first price is history
            actions, overdue = actions[len(overdue) :], []
        for action in overdue:
            self._catch_up(action)
        if rulings := inputs.due("price"):
            self.prices = ruled_prices(terms, self.prices, rulings, self._previous)
        else:
            self.hold = inputs.feed_fault or price_hold(self.schedule, self.prices, self._previous)
        if rulings or overdue:
            self._find_centres()
        if not self.lists:
            return
        references, high, low = self.centres.by_expiry, self.prices.high, self.prices.low
        for action in actions[len(overdue) :]:
            self._take_ratio(action, self.adjusted_prices or self._latest_prices())
            references, high, low = scaled(references, self.ratios[-1][1]), None, None
        if overdue and len(overdue) == len(actions):
            self.adjusted_prices = self._latest_prices()
        self._adjust_book()
        self.listing = close(
            self.schedule,
            self.book,
            self.expiries,
            references,
            high,
            low,
            inputs.due("add"),
            inputs.due("veto"),
            self._fresh_centre,
            inputs.effective_date,
        )

    def _catch_up(self, action: Instruction) -> None:
        """The ex-date has traded already, so its prices are judged against P x R."""
        before = {key: last.price for key, last in self._previous.items()}
        after = self._take_ratio(action, before)
        self._previous = {k: last._replace(price=after[k]) for k, last in self._previous.items()}
        self.adjusted_prices = {}

    def _take_ratio(self, action: Instruction, before: dict[str, Decimal]) -> dict[str, Decimal]:
        ratio = ratio_of(action, before.get(SPOT))
        self.ratios.append((action, ratio))
        self.adjusted_prices = scaled(before, ratio)
        self._fresh_centre = self.adjusted_prices.get(SPOT)
        return self.adjusted_prices

    def _adjust_book(self) -> None:
        if self.ratios:
            self.book = self.book.copy()
            self.book.end_before(self.inputs.effective_date)
        for _, ratio in self.ratios:
            self.book = adjusted_book(self.schedule.terms, self.book, ratio)

    def _latest_prices(self) -> dict[str, Decimal]:
        today = dict(self.prices.references)
        return today or {key: last.price for key, last in self._previous.items()}

    def _find_centres(self) -> None:
        terms, today = self.schedule.terms, self.prices.references
        self.centres = centres(terms, self.expiries, self.inputs.day, today, self._previous)

    def _wanted(self, prices: DayPrices) -> DayPrices:
        """A price of a month that centres no expiry is not judged."""
        keys = {SPOT, *(expiry.priced_on for expiry in self.expiries)}
        references = {key: price for key, price in sorted(prices.references.items()) if key in keys}
        return prices._replace(references=references)
