"""The listing file: one effective date's new series, and whether they are all there yet."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import TextIO

from rules.errors import InputError
from rules.rulebook.terms import Terms
from rules.tomorrow.state import LISTING_STATUSES
from streams.desk.evening import (
    next_listing_days,
    note_on,
    why_not_closed,
    why_nothing_lists,
)
from streams.events.series import Event
from streams.files.csv_output import write_csv
from streams.subscribing.day_changes import DayChanges, Row, Step
from streams.subscribing.revisions import revision_of, steps_in
from streams.wording import counted

# Readers may rely on the places of these, so other columns go after them.
COLUMNS = (
    "effective_date",
    "contract",
    "expiry",
    "strike",
    "reason",
    "rule",
    "last_trading_day",
    "session_date",
)
_FILE_COLUMNS = (
    *COLUMNS,
    *("revision", "underlying", "status"),
    *("action", "lot_size", "version", "series_id", "previous_strike"),
)


class DayListing:
    """It waits for the contracts `in_force`. What any other published for the day is in it too.

    With no `day`, give it the events so far, and then call `settle_on_next`.
    """

    def __init__(
        self, day: date | None, in_force: Iterable[str], terms: Mapping[str, Terms] | None = None
    ) -> None:
        self._terms = terms or {}
        self._day = day or date.max
        self._in_force = set(in_force)
        self._contracts = {name: DayChanges(name, self._day) for name in self._in_force}

    def take(self, event: Event, written_ms: int = 0) -> None:
        if event.contract not in self._contracts:
            self._contracts[event.contract] = DayChanges(event.contract, self._day)
        self._contracts[event.contract].take(event, written_ms)

    def settle_on_next(self, now: datetime, opened: Mapping[str, date]) -> None:
        """Each contract's day is the next to open at its own venue."""
        terms = {name: self._terms[name] for name in self._in_force if name in self._terms}
        ledgers = {name: changes.ledger for name, changes in self._contracts.items()}
        days = next_listing_days(terms, ledgers, now, opened)
        self._day = min(days.values(), default=max(one.day for one in self._contracts.values()))
        for name, changes in self._contracts.items():
            changes.until = days.get(name, self._day)

    @property
    def days(self) -> str:
        return " and ".join(sorted({str(self._contracts[name].until) for name in self._in_force}))

    @property
    def revision(self) -> str:
        return revision_of(self._steps())

    def unfinished(self) -> dict[str, str]:
        """Why each contract keeps the listing from being whole. One that began later does not,
        unless the day is before every close."""
        causes = {name: self._why_unfinished(name) for name in sorted(self._in_force)}
        has_closes = any(changes.closed for changes in self._for_the_day().values())
        excused = self._later() if has_closes else ()
        return {name: cause for name, cause in causes.items() if cause and name not in excused}

    def rows(self) -> list[Row]:
        """The series that start, or get new terms, on the day."""
        rows = (row for one in self._for_the_day().values() for row in one.rows.values())
        return _in_order(filter(_is_in_whole_file, rows))

    def changes_since(self, revision: str) -> list[Row]:
        """What brings a reader of that revision up to this one. Each row says how a series now
        stands, so it does no harm to apply it twice."""
        earlier = steps_in(revision, self._steps())
        if earlier is None:
            raise InputError(
                f"--since {revision} is not a revision of this listing for {self.days}; check the "
                "date, --contract and --without"
            )
        before = {step.contract: step.rows for step in earlier}
        rows: list[Row] = []
        for name, changes in self._for_the_day().items():
            had = before.get(name, {})
            rows += (
                _changed(row, had.get(key))
                for key, row in changes.rows.items()
                if row != had.get(key)
            )
            rows += (changes.undone[key] for key in had.keys() - changes.rows.keys())
        return _in_order(row for row in rows if row.action != "keep")

    def notes(self, *, is_whole: bool = True) -> Iterator[str]:
        """What the reader of a finished listing should know."""
        for name in sorted(self._later()):
            yield f"{name} has nothing for this date: it began on {self._contracts[name].first_day}"
        for name, changes in sorted(self._for_the_day().items()):
            if changes.rows and name not in self._in_force:
                yield f"{name} is not in force, but has strikes for this date; they are included"
        for name, changes in sorted(self._for_the_day().items()):
            closed = changes.closed
            if closed and closed.status in LISTING_STATUSES and (note := note_on(closed)):
                yield f"{name} {note}"
            left_out = [row for row in changes.rows.values() if not _is_in_whole_file(row)]
            if is_whole and (count := sum(row.action != "keep" for row in left_out)):
                yield f"{name} loses {counted(count, 'older strike')}; --since 0 has those rows too"

    def write(self, stream: TextIO, rows: Collection[Row], underlyings: Mapping[str, str]) -> None:
        revision, split = self.revision, len(COLUMNS)

        def cells(row: Row) -> tuple[object, ...]:
            closed, terms = self._contracts[row.contract].closed, self._terms.get(row.contract)
            # The first release recorded no lot size.
            row = row._replace(lot_size=row.lot_size or (terms.lot_size if terms else None))
            added = (revision, underlyings.get(row.contract), closed and closed.status)
            return *row[:split], *added, *row[split:]

        write_csv(stream, _FILE_COLUMNS, map(cells, rows))
        stream.flush()

    def save(self, path: Path, rows: Collection[Row], underlyings: Mapping[str, str]) -> None:
        """The file appears whole, or not at all."""
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not an ordinary file; leave out --output to print the CSV")
        target = path.resolve()
        partial = target.with_name(f".strikeline-{os.getpid()}.partial")
        try:
            with partial.open("w", encoding="utf-8", newline="") as stream:
                self.write(stream, rows, underlyings)
                os.fsync(stream.fileno())
            partial.replace(target)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        finally:
            with suppress(OSError):
                partial.unlink()

    def _for_the_day(self) -> dict[str, DayChanges]:
        return {name: one for name, one in self._contracts.items() if one.day == one.until}

    def _steps(self) -> list[Step]:
        return [step for changes in self._for_the_day().values() for step in changes.steps]

    def _later(self) -> set[str]:
        awaited = ((name, self._contracts[name]) for name in self._in_force)
        return {name for name, one in awaited if (one.first_day or date.min) > one.until}

    def _why_unfinished(self, name: str) -> str | None:
        changes, terms = self._contracts[name], self._terms.get(name)
        day, ledger = changes.until, changes.ledger
        if terms and (
            not terms.calendar.is_business_day(day) or why_nothing_lists(ledger, terms, day)
        ):
            return None
        if changes.day == day and (closed := changes.closed):
            if closed.status in (*LISTING_STATUSES, "suspended"):
                return None
            mend = "; a price ruling closes it, or see strikeline status"
            return note_on(closed) + (mend if ledger.effective_date == day else "")
        if (ledger.effective_date or date.min) <= day:
            return why_not_closed(ledger)
        return f"it has no close for this date; its closes run from {changes.first_day}"


def _is_in_whole_file(row: Row) -> bool:
    """A reader that knows only the first columns would take any other row for a listing."""
    return row.action in ("list", "adjust", "move") and row.last_trading_day >= row.effective_date


def _changed(row: Row, had: Row | None) -> Row:
    """A reader who has an adjustment that was since corrected knows the series by that strike."""
    if had and had.action == row.action == "adjust" and had.strike != row.strike:
        return row._replace(previous_strike=had.strike)
    return row


def _in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda r: (r.contract, r.expiry, r.strike, r.version, r.series_id))
