"""One effective date's new strikes, and whether they are all there yet."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from rules.errors import InputError
from streams.events.ledger import LISTING_STATUSES, Event
from streams.files.csv_output import write_csv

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


class DayListing:
    """It waits for the contracts `in_force`. What any other published for the day is in it too."""

    def __init__(self, day: date, in_force: Iterable[str]) -> None:
        self.day = day.isoformat()
        self._in_force = set(in_force)
        self._rows: dict[tuple[str, str, Decimal], list[Any]] = {}
        self._problems: dict[str, str] = {}  # of a close for the day that listed nothing
        self._caveats: dict[str, str] = {}
        self._finished: set[str] = set()
        # The effective dates of each contract's first and latest closes.
        self._first: dict[str, str] = {}
        self._latest: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def take(self, event: Event) -> None:
        kind, contract = event["type"], event["contract"]
        if kind == "session.closed":
            self._closed(contract, event)
        elif kind in ("series.listed", "series.withdrawn") and event["effective_date"] == self.day:
            key = (contract, event["expiry"], Decimal(event["strike"]))
            if kind == "series.listed":
                self._rows[key] = [event[column] for column in COLUMNS]
            else:
                self._rows.pop(key, None)

    def unfinished(self) -> dict[str, str]:
        """Why each contract keeps the listing from being whole. One that began later does not,
        unless the day is before every close."""
        awaited = self._in_force - self._finished - (self._later() if self._finished else set())
        return {contract: self._why_unfinished(contract) for contract in sorted(awaited)}

    def notes(self) -> Iterator[str]:
        """What the reader of a whole listing should know."""
        for contract in sorted(self._later()):
            yield f"{contract} has nothing for this date: it began on {self._first[contract]}"
        for contract in sorted({key[0] for key in self._rows} - self._in_force):
            yield f"{contract} is not in force, but has strikes for this date; they are included"
        for contract, caveat in sorted(self._caveats.items()):
            yield f"{contract} {caveat}"

    def write(self, stream: TextIO) -> None:
        write_csv(stream, COLUMNS, (self._rows[key] for key in sorted(self._rows)))
        stream.flush()

    def save(self, path: Path) -> None:
        """The file appears whole, or not at all."""
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not an ordinary file; leave out --output to print the CSV")
        target = path.resolve()
        partial = target.with_name(f".strikeline-{os.getpid()}.partial")
        try:
            with partial.open("w", encoding="utf-8", newline="") as stream:
                self.write(stream)
                os.fsync(stream.fileno())
            partial.replace(target)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        finally:
            with suppress(OSError):
                partial.unlink()

    def _closed(self, contract: str, event: Event) -> None:
        effective, status = str(event["effective_date"]), event["status"]
        self._first.setdefault(contract, effective)
        self._latest[contract] = effective
        if effective != self.day:
            return
        if status not in LISTING_STATUSES:
            cause = f"is held: {event['detail']}" if status == "held" else "has no price"
            self._problems[contract] = f"its session of {event['session_date']} {cause}"
            return
        self._finished.add(contract)
        if status == "stale":
            self._caveats[contract] = f"closed on a stale price, {event['reference']}"
        elif unpriced := event.get("unpriced_expiries"):
            self._caveats[contract] = f"had no price for {', '.join(unpriced)}"

    def _later(self) -> set[str]:
        return {contract for contract in self._in_force if self._first.get(contract, "") > self.day}

    def _why_unfinished(self, contract: str) -> str:
        latest = self._latest.get(contract)
        if problem := self._problems.get(contract):
            return problem + ("; a price ruling closes it" if latest == self.day else "")
        if latest is None:
            return "it has never closed a session; has its underlying had a tick?"
        if latest < self.day:
            return f"it has not closed yet; its last close was for {latest}"
        return f"it has no close for this date; its closes run from {self._first[contract]}"
