"""Series events on standard output, as a table, JSON Lines or CSV."""

import sys
from collections.abc import Iterable
from typing import Any

from streams.cli.terminal import PrintedTable
from streams.events.encoding import encode
from streams.events.ledger import Event
from streams.files.csv_output import write_csv
from streams.subscribing.listing import COLUMNS

FORMATS = ("table", "jsonl", "csv")

_CSV_COLUMNS = (*COLUMNS, "type")


def print_events(events: Iterable[Event], output_format: str, contracts: Iterable[str]) -> None:
    if output_format == "jsonl":
        for event in events:
            sys.stdout.buffer.write(encode(event) + b"\n")
    elif output_format == "csv":
        series = (event for event in events if event["type"].startswith("series."))
        write_csv(sys.stdout, _CSV_COLUMNS, (map(event.get, _CSV_COLUMNS) for event in series))
    else:
        table = EventTable(contracts)
        for event in events:
            table.add(event)
        table.flush()
    sys.stdout.flush()


class EventTable:
    """A row for each run of strikes with one reason, each ruling, and each close that is not ok."""

    def __init__(self, contracts: Iterable[str] = (), *, every_close: bool = False) -> None:
        widths = (10, max(map(len, contracts), default=0), 7, 11)
        self._table = PrintedTable(("effective", "contract", "expiry", "reason", "strikes"), widths)
        self._every_close = every_close
        self._run: tuple[Any, ...] = ()
        self._strikes: list[str] = []

    def add(self, event: Event) -> None:
        kind = event["type"]
        start = (event.get("effective_date"), event["contract"], event.get("expiry"))
        if kind.startswith("series."):
            run = (*start, event["reason"] if kind == "series.listed" else "withdrawn")
            if run != self._run:
                self.flush()
            self._run = run
            self._strikes.append(event["strike"])
            return
        self.flush()
        if kind == "session.closed" and event["status"] != "ok":
            self._table.add(*start, event["status"], _close_sentence(event))
        elif kind == "session.closed" and self._every_close:
            self._table.add(*start, "closed", _close_sentence(event))
        elif kind.startswith("ruling."):
            self._table.add(*start, kind.removeprefix("ruling."), _ruling_sentence(event))

    def flush(self) -> None:
        if self._strikes:
            self._table.add(*self._run, " ".join(self._strikes))
            self._strikes = []


def _close_sentence(event: Event) -> str:
    if "detail" in event:
        return f"{event['session_date']}: {event['detail']}"
    prices = (f"{key} {event[key]}" for key in ("high", "low", "reference") if event[key])
    return f"{event['session_date']}: " + ", ".join([*prices, f"{event['listed']} listed"])


def _ruling_sentence(event: Event) -> str:
    ruling = f"{event['kind'] or 'ruling'} {event['ruling_id']} by {event['author']}"
    if event["type"] == "ruling.refused":
        return f"{ruling}: {event['cause']}: {event['detail']}"
    if "imported" in event:
        return f"{ruling}: {event['reason']} ({event['imported']:,} strikes new to the book)"
    decision = f" ({event['decision']})" if "decision" in event else ""
    return f"{ruling}{decision}: {event['reason']}"
