"""What a ruling does to a book that is already announced, and working a close out again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from rules.rulebook.terms import Schedule
from rules.rulings.instructions import Instruction
from rules.tomorrow.close_plan import CloseInputs, ClosePlan
from rules.tomorrow.listing import close
from rules.tomorrow.state import ContractState, LastClose
from rules.values.book import Book, holds
from rules.values.series import IMPORTED, NewSeries, Origin, Series


@dataclass
class Changes:
    """`adjusted` pairs each series with its new form. `restated` ones stay, for another reason."""

    withdrawn: list[Series] = field(default_factory=list)
    adjusted: list[tuple[Series, Series]] = field(default_factory=list)
    listed: list[NewSeries] = field(default_factory=list)
    restated: list[NewSeries] = field(default_factory=list)


class Rework(NamedTuple):
    plan: ClosePlan
    changes: Changes


def effect_of(
    ruling: Instruction,
    state: ContractState,
    schedule: Schedule,
    book: Book,
    vetoes: Sequence[Instruction],
) -> Changes:
    """Of a veto, an add, a grant or a delist that no close is still to deal with."""
    day = ruling.effective_date
    if ruling.kind == "veto":
        return Changes(withdrawn=[one for one in book.series() if _is_vetoed(one, ruling)])
    if ruling.kind == "delist":
        return Changes(withdrawn=_delisted(book, ruling))
    if ruling.kind == "add":
        expiries = state.expiries(schedule, day, book)
        listing = close(schedule, book, expiries, {}, None, None, [ruling], vetoes)
        return Changes(listed=listing.listed)
    assert ruling.expiry is not None
    missing = (
        strike for strike in ruling.strikes if not holds(book.strikes(ruling.expiry), strike)
    )
    cited = ("request", ruling.rule, ruling.why)
    return Changes(listed=[NewSeries(ruling.expiry, strike, *cited) for strike in missing])


def changes_of(plan: ClosePlan) -> Changes:
    """Of a session's first close."""
    if not plan.ratios:
        return Changes(listed=plan.listing.listed)
    before = {series.id: series for series in plan.inputs.book.series()}
    adjusted = [(before[series.id], series) for series in plan.book.series()]
    return Changes(adjusted=adjusted, listed=plan.listing.listed)


def rework(
    state: ContractState, schedule: Schedule, last: LastClose, rulings: Sequence[Instruction]
) -> Rework:
    """Close the last session again from the book before it, then repeat the evening's rulings.

    `rulings` are those that now stand. The changes lead from the present book to the result.
    """
    start = last.listed_from
    later = [one for one in rulings if start and one.seq > start and _is_repeated(one, last)]
    book = state.book_before_close()
    # An adjustment is of the book as the desk had it then, so what they did first comes first.
    adjusted_at = max((one.seq for one in rulings if _is_due_adjust(one, last)), default=0)
    earlier = [one for one in later if one.seq < adjusted_at and one.kind in ("import", "delist")]
    target = _Target(state, schedule, last.effective_date, book)
    for ruling in earlier:
        target.follow(ruling, ())
    feed = (last.day, last.effective_date, last.feed_prices, last.feed_fault)
    before = [one for one in rulings if one not in later]
    inputs = CloseInputs(*feed, book, last.references_before, last.id_suffix_before, before)
    plan = ClosePlan(state, schedule, inputs)
    target.take_close(plan)
    vetoes = inputs.due("veto")
    for ruling in later:
        vetoes += [ruling] if ruling.kind == "veto" else []
        if ruling not in earlier and (plan.lists or ruling.kind != "add"):
            target.follow(ruling, vetoes)
    return Rework(plan, target.changes_from(state.book))


def _is_repeated(ruling: Instruction, last: LastClose) -> bool:
    """Prices and adjustments are part of the close, whenever they came."""
    return ruling.kind not in ("price", "adjust") and ruling.effective_date <= last.effective_date


def _is_due_adjust(ruling: Instruction, last: LastClose) -> bool:
    return ruling.kind == "adjust" and ruling.effective_date <= last.effective_date


def _is_vetoed(series: Series, veto: Instruction) -> bool:
    is_announced = series.listed_on == veto.effective_date and series.reason != IMPORTED
    return is_announced and not series.version and veto.covers(series.expiry, series.strike)


def _delisted(book: Book, ruling: Instruction) -> list[Series]:
    """A strike names the standard series, or the adjusted ones where there is no standard."""
    named = [one for one in book.series(ruling.expiry) if ruling.covers(one.expiry, one.strike)]
    if ruling.series_version:
        return [one for one in named if one.version == ruling.series_version]
    if not ruling.strikes:
        return named
    return [one for one in named if not (one.version and book.standard(one.expiry, one.strike))]


class _Target:
    """The book as it should now stand."""

    def __init__(self, state: ContractState, schedule: Schedule, day: date, book: Book) -> None:
        self._state = state
        self._schedule = schedule
        self._day = day
        self._book = book
        self._id_suffix = state.id_suffix
        self._grounds: dict[str, NewSeries] = {}  # by series id

    def take_close(self, plan: ClosePlan) -> None:
        self._book, self._id_suffix = plan.book.copy(), plan.id_suffix
        self._book.end_before(self._day)
        self._list(plan.listing.listed)

    def follow(self, ruling: Instruction, vetoes: Sequence[Instruction]) -> None:
        if ruling.kind == "import":
            self._import(ruling)
            return
        changes = effect_of(ruling, self._state, self._schedule, self._book, vetoes)
        for series in changes.withdrawn:
            self._book.remove(series)
        self._list(changes.listed)

    def changes_from(self, book: Book) -> Changes:
        now = {
            series.id: series for series in book.series() if series.last_trading_day >= self._day
        }
        wanted = {series.id: series for series in self._book.series()}
        changes = Changes(withdrawn=[series for series in now.values() if series.id not in wanted])
        for series in wanted.values():
            present, grounds = now.get(series.id), self._grounds.get(series.id)
            if present is None:
                changes.listed.append(grounds or self._as_before(series))
            elif _terms_of(present) != _terms_of(series):
                changes.adjusted.append((present, series))
            elif grounds and _grounds_of(present) != _grounds_of(series):
                changes.restated.append(grounds)
        return changes

    def _import(self, ruling: Instruction) -> None:
        for series in ruling.imported:
            if series.last_trading_day < self._day:
                continue
            if series.version or not self._book.standard(series.expiry, series.strike):
                self._book.put(series)
                grounds = NewSeries(series.expiry, series.strike, IMPORTED, None, ruling.why)
                self._grounds[series.id] = grounds

    def _list(self, listed: Sequence[NewSeries]) -> None:
        lot_size = self._schedule.terms.lot_size
        for new in listed:
            ruling_id = new.why.get("ruling_id")
            origin = Origin(self._day, new.reason, new.rule, ruling_id, lot_size, self._id_suffix)
            last = self._schedule.expiry(new.expiry).last_trading_day
            self._book.add(new.expiry, new.strike, last, origin)
            series = self._book.standard(new.expiry, new.strike)
            assert series is not None
            self._grounds[series.id] = new

    def _as_before(self, series: Series) -> NewSeries:
        """A strike that was granted before the close, and that a veto had withdrawn."""
        why = {"ruling_id": series.origin.ruling_id}
        return NewSeries(series.expiry, series.strike, series.reason, series.rule, why)


def _terms_of(series: Series) -> tuple[object, ...]:
    return series.strike, series.version, series.version and series.lot_size


def _grounds_of(series: Series) -> tuple[object, ...]:
    return series.reason, series.rule or None, series.origin.ruling_id
