"""A replay's journal, which gives its records back in the order of the exchange's day."""

import sqlite3
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from enum import IntEnum
from operator import itemgetter

from rules.errors import InputError, quoted
from rules.prices.session_ends import due_at
from rules.rulebook.terms import Terms
from rules.rulings.ruling import Arrival, Ruling
from streams.events.journal import (
    Opened,
    PricesTooLate,
    Record,
    Summary,
    Tracked,
    decode_record,
    encode_record,
)


class Phase(IntEnum):
    BEFORE_OPEN = 0
    OPEN = 1
    INTRADAY = 2
    CLOSE = 3
    AFTER_CLOSE = 4


Moment = tuple[date, Phase]

# So many business days before a ruling's date, and then the phase.
_ARRIVALS = {
    Arrival.DURING_EVE: (1, Phase.INTRADAY),
    Arrival.EVENING_BEFORE: (1, Phase.AFTER_CLOSE),
    Arrival.BEFORE_OPEN: (0, Phase.BEFORE_OPEN),
    Arrival.DURING_DAY: (0, Phase.INTRADAY),
    Arrival.AFTER_CLOSE: (0, Phase.AFTER_CLOSE),
}


class Timeline:
    """Held in a temporary database, which goes to disk when it is large."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute(
            "CREATE TABLE journal (day, contract, phase, tick_partition, record)"
        )

    def add(self, record: Opened | Summary | PricesTooLate) -> None:
        phase = {Opened: Phase.OPEN, Summary: Phase.CLOSE}.get(type(record), Phase.AFTER_CLOSE)
        self._insert(record, record.session_date, phase, record.partition)

    def add_ruling(self, ruling: Ruling, day: date, phase: Phase) -> None:
        self._insert(ruling, day, phase, 0)

    def __iter__(self) -> Iterator[Record]:
        query = "SELECT record FROM journal ORDER BY day, contract, phase, tick_partition, rowid"
        try:
            yield from (decode_record(record) for (record,) in self._database.execute(query))
        finally:
            self._database.close()

    def _insert(self, record: Tracked | Ruling, day: date, phase: Phase, partition: int) -> None:
        row = (day.toordinal(), record.contract, phase.value, partition, encode_record(record))
        self._database.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?)", row)


def in_order_of_sending(rulings: Sequence[Ruling]) -> list[Ruling]:
    """A ruling with no time stays just after the one that it follows in its file."""
    sent, timed = datetime.min.replace(tzinfo=UTC), []
    for ruling in rulings:
        sent = ruling.sent_at or sent
        timed.append((sent, ruling))
    return [ruling for _, ruling in sorted(timed, key=itemgetter(0))]


def moment_of(ruling: Ruling, terms: Terms, grace: timedelta, revoked: Moment | None) -> Moment:
    """When the ruling arrives: at `at`, or else in good time for its date.

    `revoked` is when the ruling that it revokes arrived.
    """
    sent, calendar = ruling.sent_at, terms.calendar
    if sent and calendar.first_session < sent.date() < calendar.last_session:
        day = terms.day_of(sent)
        if ruling.date is None or day - ruling.date <= ruling.LIVE_FOR:
            # A live session is open until its grace, or its wait for late prices, has run out.
            for recent in (calendar.before(day), day):
                if (
                    terms.session(recent).opens
                    <= sent
                    <= due_at(terms.session(recent), [terms], grace)
                ):
                    return recent, Phase.INTRADAY
            return day, Phase.BEFORE_OPEN if sent < terms.session(day).opens else Phase.AFTER_CLOSE
    if ruling.date is None:
        if revoked:
            return revoked
        raise InputError(f'ruling {quoted(ruling.id)} needs "date" or "at" to place it in a replay')
    days_before, phase = _ARRIVALS[ruling.ARRIVES]
    moment = (calendar.back(ruling.date, days_before), phase)
    return max(moment, revoked or moment)
