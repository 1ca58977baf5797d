"""The changes to one contract's book that belong in one day's listing files."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from rules.tomorrow.close import LISTING_STATUSES
from rules.values.expiry import Expiry
from rules.values.series import IMPORTED, Origin, Series
from streams.events.answers import Answer
from streams.events.book_fold import RESTORED, origin_of
from streams.events.ledger import Ledger
from streams.events.series import (
    Event,
    ExpiryEnded,
    ListingMoved,
    ListingRestated,
    RulingAnswer,
    RulingApplied,
    SessionClosed,
)
from streams.subscribing.changes import Change, Row, changes_in, difference, row_of_event
from streams.subscribing.revisions import Step, step_ending_with

FINISHED = (*LISTING_STATUSES, "suspended")


class DayChanges:
    """Give it a contract's events, in order. Those for a day after `until` are left out.

    With an empty `ledger` it needs them all. With one that is up to date, it needs only those of
    the last few closes, unless it then `lacks_a_book`.
    """

    def __init__(self, ledger: Ledger, until: date) -> None:
        self.ledger = ledger
        self.until = until
        self.day = date.min  # the latest that has had a change or a close
        self.closed: SessionClosed | None = None  # for `day`
        self.first_day: date | None = None  # of the first close that it was given
        self._last_close: SessionClosed | None = None
        self._of_the_day: list[Change] = []
        self._told: dict[tuple[Expiry, Decimal], Row] = {}  # of each standard series, the latest
        self._steps: list[Step] = []
        self._step_so_far: tuple[Event, int] | None = None
        self._answer: Answer | None = None
        # The last file can have been written at any time after the first close that finished it.
        self._since_last_file: list[Change] = []
        self._finished_at: dict[date, int] = {}
        self._has_a_file = False  # for `day`, as its latest close stands
        self._without_book_at = 0

    @property
    def steps(self) -> list[Step]:
        self._end_step()
        return self._steps

    @property
    def lacks_a_book(self) -> bool:
        """An expiry moved or ended, and the ledger no longer shows which series it then had."""
        return self._without_book_at > self._last_file_at()

    def of_the_day(self, step: Step | None = None) -> dict[str, Row]:
        """What `day` brings, now or as of a step. The exchange has its imported series already."""
        changes = (c for c in self._of_the_day if step is None or c.seq <= step.seq)
        return {
            series_id: row._replace(effective_date=step.day if step else self.day)
            for series_id, row in difference(changes).items()
            if row.reason != IMPORTED
        }

    def of_the_day_after(self, step: Step | None) -> dict[str, Row]:
        """What the reader of that step's rows lacks. With no step, they have none of the day's."""
        now, then = self.of_the_day(), self.of_the_day(step) if step else {}
        rows = {series_id: row for series_id, row in now.items() if row != then.get(series_id)}
        later = (c for c in self._of_the_day if step is None or c.seq > step.seq)
        for series_id, row in difference(later).items():
            is_told = series_id in now and (row.action == "move" or series_id not in rows)
            if not is_told:
                rows[series_id] = row._replace(effective_date=self.day)
        return rows

    def since_last_file(self, step: Step | None = None) -> dict[str, Row]:
        """Every series that has changed since the last evening's file, or else since a step."""
        first = step.seq if step else self._last_file_at()
        rows = difference((c for c in self._since_last_file if c.seq > first), with_undone=True)
        return {
            series_id: row._replace(effective_date=row.effective_date or self.until)
            for series_id, row in rows.items()
        }

    def take(self, event: Event, written_ms: int = 0) -> None:
        if self._answer and not self._answer.take(event):
            self._answer = None
            self._end_step()
        day = getattr(event, "effective_date", None)
        if isinstance(event, ListingMoved):
            self._move(event.previous_effective_date, event.effective_date)
        elif isinstance(event, RulingAnswer):
            self._answer = Answer(event)
            self._end_step()
            # An import is in the book at once, even if it is dated ahead.
            latest = self._last_close.effective_date if self._last_close else date.min
            if min(day or latest, latest) <= self.until:
                self._since_last_file += self._changes_in(event)
        elif day is None:
            self._since_last_file += self._changes_in(event)
        elif day <= self.until:
            self._take_for(day, event, written_ms)
        if isinstance(event, SessionClosed):
            self._last_close, self.first_day = event, self.first_day or day
            self._end_step()
        if event.seq > self.ledger.seq:
            self.ledger.apply(event)

    def _take_for(self, day: date, event: Event, written_ms: int) -> None:
        if day > self.day:
            self._start(day)
        changes = self._changes_in(event) + list(self._restated(event))
        self._since_last_file += changes
        if isinstance(event, SessionClosed):
            self._has_a_file = event.status in FINISHED and not self._is_released_late(event)
            if self._has_a_file:
                self._finished_at.setdefault(day, event.seq)
            self.closed = event
        if not isinstance(event, ExpiryEnded):
            self._of_the_day += changes
            self._told |= {
                (c.row.expiry, c.row.strike): c.row for c in changes if not c.row.version
            }
            self._step_so_far = event, written_ms

    def _is_released_late(self, event: SessionClosed) -> bool:
        """A held close that is released after the open came too late for its evening's file."""
        ruling = self._answer.heading if self._answer else None
        return bool(event.revision and isinstance(ruling, RulingApplied) and ruling.in_session)

    def _start(self, day: date) -> None:
        if not self._has_a_file:
            self._finished_at.pop(self.day, None)
        self.day, self.closed, self._step_so_far, self._has_a_file = day, None, None, False
        self._of_the_day, self._told, self._steps = [], {}, []
        if earlier := [finished for finished in self._finished_at if finished < day]:
            first = self._finished_at[last_file := max(earlier)]
            self._finished_at = {last_file: first}
            self._since_last_file = [c for c in self._since_last_file if c.seq > first]

    def _last_file_at(self) -> int:
        return max((seq for day, seq in self._finished_at.items() if day < self.until), default=0)

    def _move(self, closed_day: date, next_day: date) -> None:
        """The file of a day that turns out to be closed may never have been loaded."""
        if closed_day != self.day:
            return
        self._finished_at.pop(closed_day, None)
        self.day, self.closed = next_day, None
        self._since_last_file = [
            change._replace(row=change.row._replace(effective_date=next_day))
            if change.row.effective_date == closed_day
            else change
            for change in self._since_last_file
        ]

    def _changes_in(self, event: Event) -> list[Change]:
        session = self._last_close.session_date if self._last_close else None
        return list(changes_in(event, lambda expiry: self._series_of(expiry, event), session))

    def _series_of(self, expiry: Expiry, event: Event) -> list[Series]:
        if event.seq > self.ledger.seq:
            return self.ledger.book.series(expiry)
        last = self.ledger.last
        if not (last and isinstance(event, ExpiryEnded) and event.session_date == last.day):
            self._without_book_at = event.seq
            return []
        found = {series.id: series for series in last.opening.series(expiry)}
        for _, row, _ in self._since_last_file:
            found.pop(row.series_id, None)
            if row.expiry == expiry and row.action != "delete":
                terms = (row.strike, row.lot_size, row.version, row.last_trading_day)
                found[row.series_id] = Series(row.series_id, expiry, *terms, Origin())
        return list(found.values())

    def _restated(self, event: Event) -> Iterator[Change]:
        """A new series that stays listed for another reason is told again."""
        if isinstance(event, SessionClosed):  # release 0.2 published no `listing.restated`
            for again in event.restated:
                if (row := self._told.get((again.expiry, again.strike))) and row.action == "list":
                    yield Change(event.seq, row._replace(reason=again.reason, rule=again.rule), row)
        elif isinstance(event, ListingRestated) and not event.version:
            origin, row = origin_of(event.origin), self._told.get((event.expiry, event.strike))
            again_told = row_of_event(event, "list", origin.reason, origin.rule or "")
            is_told = row and (row.action, row.series_id) == ("list", event.series_id)
            if row and is_told and row.reason != RESTORED:
                yield Change(event.seq, again_told, row)
            elif origin.listed_on == self.day and origin.reason != IMPORTED:
                # It was taken for an imported one, so no file of the day has had it.
                yield Change(event.seq, again_told, None)

    def _end_step(self) -> None:
        if self._step_so_far:
            self._steps.append(step_ending_with(*self._step_so_far, self.day))
            self._step_so_far = None
