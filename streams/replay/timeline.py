"""A replay's journal, which gives its records back in the order of the exchange's day."""

import sqlite3
from collections.abc import Iterator
from datetime import date, timedelta
from enum import IntEnum

from rules.calendar import FIRST_SESSION, LAST_SESSION, LONDON
from rules.errors import InputError, quoted
from rules.rulings import Ruling
from rules.terms import Terms
from streams.events.journal import Opened, Record, Summary, decode_record, encode_record

# A ruling sent this long after its own date was sent to a worker that was being fed history.
_SENT_IN_TIME = timedelta(days=7)


class Phase(IntEnum):
    BEFORE_OPEN = 0
    OPEN = 1
    INTRADAY = 2
    CLOSE = 3
    AFTER_CLOSE = 4


class Timeline:
    """Held in a temporary database, which goes to disk when it is large."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.execute(
            "CREATE TABLE journal (day, contract, phase, tick_partition, record)"
        )

    def add(self, record: Opened | Summary) -> None:
        phase = Phase.CLOSE if isinstance(record, Summary) else Phase.OPEN
        self._insert(record, record.session_date, phase, record.partition)

    def add_ruling(self, ruling: Ruling, day: date, phase: Phase) -> None:
        self._insert(ruling, day, phase, 0)

    def __iter__(self) -> Iterator[Record]:
        query = "SELECT record FROM journal ORDER BY day, contract, phase, tick_partition, rowid"
        try:
            yield from (decode_record(record) for (record,) in self._database.execute(query))
        finally:
            self._database.close()

    def _insert(
        self, record: Opened | Summary | Ruling, day: date, phase: Phase, partition: int
    ) -> None:
        row = (day.toordinal(), record.contract, phase.value, partition, encode_record(record))
        self._database.execute("INSERT INTO journal VALUES (?, ?, ?, ?, ?)", row)


def moment_of(ruling: Ruling, terms: Terms) -> tuple[date, Phase]:
    """When the ruling arrives: at `at`, or else in good time for its date."""
    sent = ruling.at
    if sent and FIRST_SESSION < sent.date() < LAST_SESSION:
        day = sent.astimezone(LONDON).date()
        if ruling.date is None or day - ruling.date <= _SENT_IN_TIME:
            session = terms.session(day)
            if sent < session.opens:
                return day, Phase.BEFORE_OPEN
            return day, Phase.INTRADAY if sent <= session.closes else Phase.AFTER_CLOSE
    if ruling.date is None:
        raise InputError(f'ruling {quoted(ruling.id)} needs "date" or "at" to place it in a replay')
    if ruling.kind in ("veto", "add"):
        return terms.calendar.before(ruling.date), Phase.INTRADAY
    phases = {"import": Phase.BEFORE_OPEN, "request": Phase.INTRADAY, "price": Phase.AFTER_CLOSE}
    return ruling.date, phases[ruling.kind]
