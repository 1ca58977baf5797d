"""One effective date's listing files, and whether every close is there yet."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TextIO

from rules.errors import InputError
from rules.rulebook.terms import Terms
from rules.tomorrow.close import LISTING_STATUSES
from streams.desk.evening import (
    note_on,
    why_not_closed,
    why_nothing_lists,
)
from streams.events.ledger import Ledger
from streams.events.series import Event
from streams.files.csv_output import write_csv
from streams.subscribing.changes import Row
from streams.subscribing.day_changes import FINISHED, DayChanges
from streams.subscribing.revisions import Step, revision_of, steps_in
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
    """`days` has the contracts that it waits for, each with its own venue's day. What any other
    published for the day is in it too. `ledgers` are as `DayChanges` takes.
    """

    def __init__(
        self,
        days: Mapping[str, date],
        terms: Mapping[str, Terms] | None = None,
        ledgers: Mapping[str, Ledger] | None = None,
    ) -> None:
        self._terms = terms or {}
        self._day = min(days.values(), default=date.max)
        self._in_force = set(days)
        given = {name: Ledger(name) for name in days} | dict(ledgers or {})
        self._contracts = {
            name: DayChanges(ledger, days.get(name, self._day)) for name, ledger in given.items()
        }

    def take(self, event: Event, written_ms: int = 0) -> None:
        if event.contract not in self._contracts:
            self._contracts[event.contract] = DayChanges(Ledger(event.contract), self._day)
        self._contracts[event.contract].take(event, written_ms)

    def needs_events_of(self) -> dict[str, date]:
        """The day of each contract that may have rows. Others may have been still for years."""
        return {
            name: changes.until
            for name, changes in self._contracts.items()
            if changes.ledger.seq and (self._is_recent(changes) or self._must_close(name))
        }

    @property
    def lacks_a_book(self) -> bool:
        return any(changes.lacks_a_book for changes in self._recent().values())

    @property
    def days(self) -> str:
        return " and ".join(sorted({str(self._contracts[name].until) for name in self._in_force}))

    @property
    def revision(self) -> str:
        return revision_of(self._steps())

    def unfinished(self) -> dict[str, str]:
        """Why each contract keeps the listing from being whole. One that began later does not,
        unless the day is before every close."""
        causes = {
            name: self._why_unfinished(name)
            for name in sorted(self._contracts)
            if self._must_close(name)
        }
        has_closes = any(changes.closed for changes in self._for_the_day().values())
        excused = self._later() if has_closes else ()
        return {name: cause for name, cause in causes.items() if cause and name not in excused}

    def rows(self) -> list[Row]:
        """The series that start, or get new terms, on the day."""
        rows = (row for own in self._for_the_day().values() for row in own.of_the_day().values())
        return _in_order(filter(_is_in_whole_file, rows))

    def changes_since(self, revision: str) -> list[Row]:
        """What brings a reader of that revision up to this one. Each row says how a series now
        stands, so it does no harm to apply it twice."""
        steps = self._last_steps(revision)
        return _in_order(
            row
            for name, changes in self._for_the_day().items()
            for row in changes.of_the_day_after(steps.get(name)).values()
        )

    def evening_rows(self, revision: str = "0") -> list[Row]:
        """What brings a reader of the last evening's file, or of a revision of this one, to the
        day's book."""
        steps = self._last_steps(revision)
        return _in_order(
            row
            for name, changes in self._recent().items()
            for row in changes.since_last_file(steps.get(name)).values()
        )

    def notes(self, *, lacks_deletions: bool = True) -> Iterator[str]:
        """What the reader of a finished listing should know."""
        for name in sorted(self._later()):
            yield f"{name} has nothing for this date: it began on {self._contracts[name].first_day}"
        for name, changes in sorted(self._for_the_day().items()):
            if name not in self._in_force and changes.of_the_day():
                yield f"{name} is not in force, but has strikes for this date; they are included"
        for name, changes in sorted(self._for_the_day().items()):
            closed = changes.closed
            if closed and closed.status in LISTING_STATUSES and (note := note_on(closed)):
                yield f"{name} {note}"
            rows = changes.of_the_day().values() if lacks_deletions else ()
            if count := sum(not _is_in_whole_file(row) for row in rows):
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
        return {name: own for name, own in self._contracts.items() if own.day == own.until}

    def _recent(self) -> dict[str, DayChanges]:
        return {name: own for name, own in self._contracts.items() if self._is_recent(own)}

    def _is_recent(self, changes: DayChanges) -> bool:
        """One that need not close for the day may still have had a ruling on the day before."""
        day, ledger = changes.until, changes.ledger
        if terms := self._terms.get(ledger.contract):
            if not terms.calendar.is_business_day(day):
                return False
            day = terms.calendar.before(day)
        is_later = (changes.first_day or date.min) > changes.until
        return max(changes.day, ledger.effective_date or date.min) >= day and not is_later

    def _last_steps(self, revision: str) -> dict[str, Step]:
        earlier = steps_in(revision, self._steps())
        if earlier is None:
            raise InputError(
                f"--since {revision} is not a revision of this listing for {self.days}; check the "
                "date, --contract and --without"
            )
        return {step.contract: step for step in earlier}

    def _steps(self) -> list[Step]:
        return [step for changes in self._for_the_day().values() for step in changes.steps]

    def _later(self) -> set[str]:
        awaited = ((name, self._contracts[name]) for name in self._in_force)
        return {name for name, own in awaited if (own.first_day or date.min) > own.until}

    def _must_close(self, name: str) -> bool:
        changes, terms = self._contracts[name], self._terms.get(name)
        day = changes.until
        is_excused = terms and (
            not terms.calendar.is_business_day(day) or why_nothing_lists(changes.ledger, terms, day)
        )
        return name in self._in_force and not is_excused

    def _why_unfinished(self, name: str) -> str | None:
        changes = self._contracts[name]
        day, ledger = changes.until, changes.ledger
        if changes.day == day and (closed := changes.closed):
            if closed.status in FINISHED:
                return None
            mend = "; a price ruling closes it, or see strikeline status"
            return note_on(closed) + (mend if ledger.effective_date == day else "")
        if (ledger.effective_date or date.min) <= day:
            return why_not_closed(ledger)
        began = f"; its closes run from {changes.first_day}" if name in self._later() else ""
        return f"it has no close for this date{began}"


def _is_in_whole_file(row: Row) -> bool:
    """A reader that knows only the first columns would take any other row for a listing."""
    return row.action != "delete" and row.last_trading_day >= (row.effective_date or date.min)


def _in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda r: (r.contract, r.expiry, r.strike, r.version, r.series_id))
