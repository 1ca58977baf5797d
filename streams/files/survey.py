"""Settle from the whole of a price table how its rows are to be read, or say what is in doubt.

A sample spread over the file settles most things. Only what it leaves open is sought in every row.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import chain, pairwise

from rules.errors import InputError, quoted
from streams.files.date_order import DateOrderVote
from streams.files.delimited import CHUNK_ROWS, Chunk
from streams.files.layouts import Layout
from streams.files.numbers import DecimalMarkVote
from streams.files.options import ReadOptions, parse_zone
from streams.files.rows import RowReader
from streams.files.series import PriceFile, first_usable
from streams.files.stamps import Stamp, StampReader, as_written, is_midnight, market_zone
from streams.files.vocabulary import fold
from streams.ticks.batch import TickBatch

_NUMBER_ROLES = ("price", "bid", "ask", "open", "high", "low")
_HEAD_ROWS = 512
_ABOUT_A_DAY = timedelta(hours=22)
_LATE_EVENING_HOUR = 21


def survey_table(layout: Layout, options: ReadOptions, is_alone: bool) -> PriceFile:
    """`is_alone` is false where the header sets other instruments beside this one."""
    table = layout.header.table
    sample = layout.split(table.sample(layout.first_line))[0]
    head = layout.split(table.head(layout.first_line, _HEAD_ROWS))[0]
    order = options.date_order or _date_order(layout, sample)
    stamps = _stamp_reader(layout, options, order, head, sample)
    mark = options.decimal_mark or _decimal_mark(layout, sample)
    reader = RowReader(layout, stamps, mark, options.ticks.price_scale)
    symbol = _sole_symbol(reader, options, sample) if is_alone else layout.symbol
    reader = replace(reader, symbol=symbol)

    def batches(size: int) -> Iterator[TickBatch]:
        return reader.read_all(table.chunks(layout.first_line, size))

    first = first_usable(table.name, batches(_HEAD_ROWS))
    if reader.stamps.is_daily:
        _require_one_price_a_day(first)
    return PriceFile(
        table.text.source,
        batches,
        first,
        reader.read(sample),
        layout.describe() if is_alone else "",
    )


def _every_row(layout: Layout) -> Iterator[Chunk]:
    chunks = layout.header.table.chunks(layout.first_line, CHUNK_ROWS)
    return (layout.split(chunk)[0] for chunk in chunks)


def _date_order(layout: Layout, sample: Chunk) -> str | None:
    vote = DateOrderVote(layout.header.table.name)
    for lines, rows in chain([sample], _every_row(layout)):
        vote.add(lines, layout.stamps(rows))
        if rows and not vote.is_open:
            break
    return vote.result()


def _decimal_mark(layout: Layout, sample: Chunk) -> str | None:
    table = layout.header.table
    # Decimal commas come with other separators, and never with MetaStock's <NAMES>.
    point_is_usual = table.separator == "," or layout.header.names[0].startswith("<")
    vote = DecimalMarkVote(table.name, point_is_usual)
    for lines, rows in chain([sample], _every_row(layout)):
        for role in _NUMBER_ROLES:
            if role in layout.columns and not vote.is_clear:
                vote.add(lines, layout.cells(rows, role))
        if rows and not vote.is_open:
            break
    return vote.result()


def _sole_symbol(reader: RowReader, options: ReadOptions, sample: Chunk) -> str | None:
    """The symbol of every row, or None where each row keeps its own."""
    layout = reader.layout
    if "symbol" not in layout.columns:
        if symbol := options.symbol or layout.symbol or options.default_symbol:
            return symbol
        raise InputError(
            f"{layout.header.table.name}: no column names the instrument; give --symbol, "
            "or --column symbol=NAME"
        )
    if options.symbol is None or _plainly_has_one_symbol(layout, sample):
        return options.symbol
    seen: set[str] = set()
    for chunk in chain([sample], _every_row(layout)):
        if not set(layout.cells(chunk.rows, "symbol")) <= seen:
            seen.update(reader.read(chunk).symbols)  # a footer or a bad row names no instrument
        if len(seen) > 1:
            return None
    return options.symbol


def _plainly_has_one_symbol(layout: Layout, sample: Chunk) -> bool:
    symbols = set(layout.cells(sample.rows, "symbol"))
    if len(symbols) != 1:
        return False
    symbol, table = symbols.pop(), layout.header.table
    if any(row.count(symbol) > 1 for row in sample.rows):
        return False
    edge = table.separator
    cells = (f"{edge}{quote}{symbol}{quote}{edge}" for quote in ("", '"'))
    return any(table.each_line_has(cell, layout.first_line) for cell in cells)


def _stamp_reader(
    layout: Layout, options: ReadOptions, order: str | None, head: Chunk, sample: Chunk
) -> StampReader:
    zone = parse_zone(options.zone) if options.zone else None
    lines, rows = [*head.lines, *sample.lines], head.rows + sample.rows
    cells = layout.stamps(rows)
    stamps = as_written(cells, order)
    readable = [stamp for stamp in stamps if stamp]
    moments = [stamp for stamp in readable if isinstance(stamp, datetime)]
    if _says_daily(layout, head) or options.is_daily:
        return StampReader(order, zone, is_daily=True)
    local = market_zone(options)
    timed = [moment for moment in moments if not is_midnight(moment, local)]
    if readable and 5 * len(timed) <= len(readable) and not _shares_a_day(timed):
        return StampReader(order, local, is_daily=True)
    if _is_one_bar_a_day(layout, head, stamps[: len(head.rows)]):
        if zone is None and any(m.tzinfo and m.hour >= _LATE_EVENING_HOUR for m in moments):
            raise InputError(
                f"{layout.header.table.name} line {lines[0]}: daily bars stamped as "
                f"{quoted(cells[0])} may be of that day or the next; give the market's --zone"
            )
        return StampReader(order, zone, is_daily=True)
    zone = _zone_in_header(layout) or zone
    naive = [moment for moment in timed if moment.tzinfo is None]
    if zone is None and 2 * len(naive) > len(timed):
        index = stamps.index(naive[0])
        raise InputError(
            f"{layout.header.table.name} line {lines[index]}: the time {quoted(cells[index])} has "
            "no zone; give --zone, such as --zone Europe/London or --zone UTC"
        )
    dates = {stamp for stamp in readable if not isinstance(stamp, datetime)}
    has_dates = bool(dates - {moment.date() for moment in moments})
    return StampReader(order, zone, has_dates=has_dates)


def _shares_a_day(timed: list[datetime]) -> bool:
    """A last bar stamped at the time of the download is still daily; several in a day are not."""
    distinct = {moment.isoformat() for moment in timed}
    return len({moment[:10] for moment in distinct}) < len(distinct)


def _says_daily(layout: Layout, head: Chunk) -> bool:
    if "period" not in layout.columns:
        return False
    periods = [cell.strip().upper() for cell in layout.cells(head.rows, "period")]
    if periods and periods[0] in ("W", "M", "Q", "Y"):
        raise InputError(
            f"{layout.header.table.name} line {head.lines[0]}: bars of period {periods[0]} span "
            "more than a session; export daily or intraday bars"
        )
    return 2 * periods.count("D") > len(periods)


def _is_one_bar_a_day(layout: Layout, head: Chunk, stamps: Sequence[Stamp | None]) -> bool:
    """Some vendors stamp a daily bar with the session's open or close."""
    if not {"high", "low"} <= layout.columns.keys():
        return False
    keys = [layout.columns[role] for role in ("symbol", "month") if role in layout.columns]
    series: dict[tuple[str, ...], set[datetime]] = {}
    for row, stamp in zip(head.rows, stamps, strict=True):
        if isinstance(stamp, datetime):
            series.setdefault(tuple(row[at] for at in keys), set()).add(stamp.replace(tzinfo=None))
    gaps = [b - a for moments in series.values() for a, b in pairwise(sorted(moments))]
    return len(gaps) >= 4 and 10 * sum(gap >= _ABOUT_A_DAY for gap in gaps) >= 9 * len(gaps)


def _zone_in_header(layout: Layout) -> tzinfo | None:
    for role in ("time", "date"):
        name = layout.header.names[layout.columns[role]] if role in layout.columns else ""
        if match := re.search(r"(?:UTC|GMT)\s*[+-]\d[\d:]*|(?<=\()[A-Z]\w+/\w+(?=\))", name):
            try:
                return parse_zone(match[0])
            except InputError:
                return None
        if re.search("^(utc|gmt)|(utc|gmt)$", fold(name)):
            return UTC
    return None


def _require_one_price_a_day(batch: TickBatch) -> None:
    """Many prices for each date mean a column of times or symbols that was not recognised."""
    keys = list(zip(batch.symbols, batch.months or batch.symbols, batch.times, strict=True))
    prices = set(zip(keys, batch.prices, strict=True))
    if len(prices) >= 4 and len(prices) > 1.8 * len(set(keys)):
        raise InputError(
            f"{batch.source} line {batch.places[0]}: each date has several prices; name what tells "
            "them apart with --column time=NAME, symbol=NAME or month=NAME"
        )
