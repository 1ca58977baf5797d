"""Settle from the whole of a price table how its rows are to be read, or say what is unclear.

A sample spread over the file settles most things. Only what it leaves open is sought in every row.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from rules.errors import InputError
from streams.files.cells.date_order import DateOrderVote
from streams.files.cells.numbers import DecimalMarkVote
from streams.files.options import ReadOptions
from streams.files.prices.columns import given_names
from streams.files.prices.high_low_check import check_unread_columns, refuse_swapped
from streams.files.prices.layouts import Layout
from streams.files.prices.rows import RowReader
from streams.files.prices.series import PriceFile, first_usable
from streams.files.prices.stamp_survey import survey_stamps
from streams.files.sources.delimited import Chunk
from streams.ticks.batch import TickBatch

_NUMBER_ROLES = ("price", "bid", "ask", "open", "high", "low")
_HEAD_ROWS = 512


def survey_table(layout: Layout, options: ReadOptions, is_alone: bool) -> PriceFile:
    """`is_alone` is false where the header sets other instruments beside this one."""
    table = layout.header.table
    sample = layout.split(table.sample(layout.first_line))[0]
    head = layout.split(table.head(layout.first_line, _HEAD_ROWS))[0]
    named = layout.cells(sample.rows, "symbol") if "symbol" in layout.columns else []
    unnamed = layout.symbol or options.symbol or options.default_symbol
    terms = options.terms_for([*named, options.symbol] if named else [unnamed])
    order = _date_order(layout, sample, options.date_order)
    stamps, warnings = survey_stamps(layout, options, terms, order, head, sample)
    if options.date_order not in (None, order):
        warnings.append(f"--date-order {options.date_order} does not fit, so dates are {order}")
    mark = options.decimal_mark or _decimal_mark(layout, sample)
    reader = RowReader(layout, stamps, mark, options.ticks.price_scale)
    symbol = _sole_symbol(reader, options, sample) if is_alone else layout.symbol
    reader = replace(reader, symbol=symbol)

    def batches(size: int) -> Iterator[TickBatch]:
        return reader.read_all(table.chunks(layout.first_line, size))

    first = first_usable(table.name, batches(_HEAD_ROWS))
    if stamps.daily:
        _require_one_price_a_day(first)
    refuse_swapped(first)
    has_breach_rule = any(
        policy.breach for one in terms for policy in one.product.policies.values()
    )
    warnings += check_unread_columns(reader, sample, given_names(options).keys(), has_breach_rule)
    note = layout.describe() if is_alone else ""
    return PriceFile(table.text.source, batches, first, reader.read(sample), note, warnings)


def _date_order(layout: Layout, sample: Chunk, given: str | None) -> str | None:
    vote = DateOrderVote(layout.header.table.name)
    for lines, rows in chain([sample], layout.every_row()):
        vote.add(lines, layout.stamps(rows))
        if given or (rows and not vote.is_open):
            break
    return vote.unless_contradicted(given) if given else vote.result()


def _decimal_mark(layout: Layout, sample: Chunk) -> str | None:
    table = layout.header.table
    # Decimal commas come with other separators, and never with MetaStock's <NAMES>.
    point_is_usual = table.separator == "," or layout.header.names[0].startswith("<")
    vote = DecimalMarkVote(table.name, point_is_usual)
    for lines, rows in chain([sample], layout.every_row()):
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
    for chunk in chain([sample], layout.every_row()):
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


def _require_one_price_a_day(batch: TickBatch) -> None:
    """Many prices for each date mean a column of times or symbols that was not recognised."""
    keys = list(zip(batch.symbols, batch.months or batch.symbols, batch.times, strict=True))
    prices = set(zip(keys, batch.prices, strict=True))
    if len(prices) >= 4 and len(prices) > 1.8 * len(set(keys)):
        raise InputError(
            f"{batch.source} line {batch.places[0]}: each date has several prices; name what tells "
            "them apart with --column time=NAME, symbol=NAME or month=NAME"
        )
