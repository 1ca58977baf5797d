"""Series events on standard output, as a table, JSON Lines or CSV."""

import sys
from collections.abc import Iterable, Iterator
from itertools import groupby

from rules.values.decimals import plain
from streams.cli.output.terminal import PrintedTable
from streams.events.encoding import encode
from streams.events.series import (
    Event,
    ExpiryMoved,
    ListingMoved,
    RulingApplied,
    RulingRefused,
    SeriesAdjusted,
    SeriesEvent,
    SeriesListed,
    SessionClosed,
)
from streams.files.csv_output import write_csv
from streams.listing.preview import Forecast
from streams.subscribing.listing import COLUMNS
from streams.wording import counted

FORMATS = ("table", "jsonl", "csv")

_CSV_COLUMNS = (*COLUMNS, "type", "lot_size", "version", "series_id", "previous_strike")


def print_events(events: Iterable[Event], output_format: str, contracts: Iterable[str]) -> None:
    if output_format == "jsonl":
        for event in events:
            sys.stdout.buffer.write(encode(event) + b"\n")
    elif output_format == "csv":
        series = (event for event in events if isinstance(event, SeriesEvent))
        rows = ([getattr(event, name, None) for name in _CSV_COLUMNS] for event in series)
        write_csv(sys.stdout, _CSV_COLUMNS, rows)
    else:
        table = EventTable(contracts)
        for event in events:
            table.add(event)
        table.flush()
    sys.stdout.flush()


def forecast_lines(forecast: Forecast) -> Iterator[str]:
    heading = (
        f"It waits for the close of {forecast.session}. At the latest prices, that close would"
    )
    yield heading + (":" if forecast.gained or forecast.lost else " be no different.")
    for events, negation in ((forecast.gained, "also"), (forecast.lost, "not")):
        for (kind, expiry), run in groupby(events, lambda event: (event.type, event.expiry)):
            verb = "list" if kind == SeriesListed.type else "adjust"
            yield f"  {negation} {verb} {expiry}: {' '.join(map(_strike, run))}"


class EventTable:
    """A row for each run of strikes with one reason, each ruling, and each close worth a look."""

    def __init__(self, contracts: Iterable[str] = (), *, every_close: bool = False) -> None:
        widths = (10, max(map(len, contracts), default=0), 7, 11)
        self._table = PrintedTable(("effective", "contract", "expiry", "reason", "strikes"), widths)
        self._every_close = every_close
        self._run: tuple[object, ...] = ()
        self._strikes: list[str] = []

    def add(self, event: Event) -> None:
        if isinstance(event, SeriesEvent):
            run = (event.effective_date, event.contract, event.expiry, _label(event))
            if run != self._run:
                self.flush()
            self._run = run
            self._strikes.append(_strike(event))
            return
        self.flush()
        if row := self._row(event):
            day, expiry = (getattr(event, name, None) for name in ("effective_date", "expiry"))
            self._table.add(day, event.contract, expiry, *row)

    def flush(self) -> None:
        if self._strikes:
            self._table.add(*self._run, " ".join(self._strikes))
            self._strikes = []

    def _row(self, event: Event) -> tuple[str, str] | None:
        match event:
            case SessionClosed() if event.status != "ok":
                return event.status, _close_sentence(event)
            case SessionClosed() if self._every_close or event.ruling_id or event.revision:
                return "closed", _close_sentence(event)
            case RulingApplied():
                return "applied", _applied_sentence(event)
            case RulingRefused():
                return "refused", f"{_ruling_name(event)}: {event.cause}: {event.detail}"
            case ExpiryMoved():
                days = f"from {event.previous_last_trading_day} to {event.last_trading_day}"
                return "moved", f"the last trading day moves {days}"
            case ListingMoved():
                return "moved", f"{event.previous_effective_date} is closed, so its listing moves"
        return None


def _label(event: SeriesEvent) -> str:
    if isinstance(event, SeriesAdjusted):
        return "adjusted"
    return event.reason if isinstance(event, SeriesListed) else "withdrawn"


def _strike(event: SeriesEvent) -> str:
    """An adjusted series can have the strike of a standard one, so it shows its lot size too."""
    text = plain(event.strike)
    if event.version and event.lot_size:
        text += f"x{plain(event.lot_size)}"
    return f"{plain(event.previous_strike)}>{text}" if isinstance(event, SeriesAdjusted) else text


def _close_sentence(event: SessionClosed) -> str:
    if event.detail:
        return f"{event.session_date}: {event.detail}"
    figures = {"high": event.high, "low": event.low, "reference": event.reference}
    parts = [f"{name} {plain(price)}" for name, price in figures.items() if price]
    parts.append(f"{event.listed} listed")
    if event.withdrawn:
        parts.append(f"{event.withdrawn} withdrawn")
    return f"{event.session_date}: " + ", ".join(parts)


def _applied_sentence(event: RulingApplied) -> str:
    ruling = _ruling_name(event)
    if event.imported is not None:
        return f"{ruling}: {event.reason} ({counted(event.imported, 'strike')} new to the book)"
    aside = event.decision or event.detail or (event.revokes and f"revokes {event.revokes}")
    return f"{ruling} ({aside}): {event.reason}" if aside else f"{ruling}: {event.reason}"


def _ruling_name(event: RulingApplied | RulingRefused) -> str:
    people = " and ".join(map(str, dict.fromkeys((event.author, *event.signed_by))))
    return f"{event.kind or 'ruling'} {event.ruling_id} by {people}"
