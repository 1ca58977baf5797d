"""Settle from the whole of a price table how its rows are to be read, or say what is unclear.

A sample spread over the file settles most things. Only what it leaves open is sought in every row.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from rules.errors import InputError, quoted
from streams.files.cells.conventions import Parts, find_date_order, find_decimal_mark
from streams.files.options import ReadOptions
from streams.files.prices.batches import PriceFile, instruments
from streams.files.prices.columns import given_names
from streams.files.prices.daily import survey_stamps
from streams.files.prices.layouts import Layout
from streams.files.prices.rows import RowReader
from streams.files.prices.unread_columns import UnreadColumns
from streams.files.sources.delimited import Chunk
from streams.files.sources.vocabulary import is_adjusted
from streams.spellings.text import fold
from streams.ticks.batch import Reject, TickBatch

_NUMBER_ROLES = ("price", "bid", "ask", "open", "high", "low")
_HEAD_ROWS = 512


def survey_table(layout: Layout, options: ReadOptions, is_alone: bool) -> PriceFile:
    """`is_alone` is false where the header sets other instruments beside this one."""
    table, given = layout.header.table, given_names(options)
    sample = layout.split(table.sample(layout.first_line))[0]
    head = layout.split(table.head(layout.first_line, _HEAD_ROWS))[0]
    named = layout.cells(sample.rows, "symbol") if "symbol" in layout.columns else []
    unnamed = layout.symbol or options.symbol or options.default_symbol
    terms = options.terms_for([*named, options.symbol] if named else [unnamed])
    order = find_date_order(_parts(layout, sample, [layout.stamps]), options.date_order)
    stamps, warnings = survey_stamps(layout, options, terms, order, head, sample)
    if options.date_order not in (None, order):
        warnings.append(f"--date-order {options.date_order} does not fit, so dates are {order}")
    mark = options.decimal_mark or _decimal_mark(layout, sample)
    reader = RowReader(layout, stamps, mark, options.ticks.price_scale)
    symbol = _sole_symbol(reader, options, sample) if is_alone else layout.symbol
    reader = replace(reader, symbol=symbol)

    def batches(size: int) -> Iterator[TickBatch]:
        return reader.read(table.chunks(layout.first_line, size))

    first = _first_usable(batches(_HEAD_ROWS))
    unread = _unread_columns(reader, [head, sample] if is_alone else [head])
    is_unnamed = not ("symbol" in layout.columns or layout.symbol or given.get("symbol") == "")
    if is_unnamed and (choice := unread.column_with(symbol or "")):
        layout = replace(layout, columns={**layout.columns, "symbol": int(choice) - 1})
        return survey_table(layout, options, is_alone)
    if stamps.daily:
        _require_one_price_a_day(first)
    if is_unnamed:
        unread.require_one_instrument("--column")
    _refuse_swapped(first)
    close = layout.header.names[layout.columns["price"]] if "price" in layout.columns else ""
    if fold(given.get("price", "")) != fold(close) and "price" not in options.columns:
        unread.require_live_price(close)
    has_breach_rule = any(
        policy.breach for each in terms for policy in each.product.policies.values()
    )
    lacking = [role for role in ("high", "low") if role not in {*layout.bar_roles, *given}]
    warnings += _check_range(layout, unread, lacking, has_breach_rule, is_adjusted(close))
    note = layout.describe() if is_alone else ""
    return PriceFile(table.text.source, batches, first, next(reader.read([sample])), note, warnings)


def _parts(
    layout: Layout, sample: Chunk, columns: Collection[Callable[[list[list[str]]], list[str]]]
) -> Parts:
    for lines, rows in chain([sample], layout.every_row()):
        yield [cell for column in columns for cell in zip(lines, column(rows), strict=True)]


def _decimal_mark(layout: Layout, sample: Chunk) -> str | None:
    # Decimal commas come with other separators, and never with MetaStock's <NAMES>.
    point_is_usual = layout.header.table.separator == "," or layout.header.names[0].startswith("<")
    columns = [partial(layout.cells, role=role) for role in _NUMBER_ROLES if role in layout.columns]
    return find_decimal_mark(_parts(layout, sample, columns), point_is_usual)


def _sole_symbol(reader: RowReader, options: ReadOptions, sample: Chunk) -> str | None:
    """The symbol of every row, or None where each row keeps its own."""
    layout, table = reader.layout, reader.layout.header.table
    if "symbol" not in layout.columns:
        if symbol := options.symbol or layout.symbol or options.default_symbol:
            return symbol
        raise InputError("no column names the instrument; give --symbol, or --column symbol=NAME")
    if options.symbol is None:
        return None
    own, *others = set(layout.cells(sample.rows, "symbol")) or {""}
    if not others and all(row.count(own) == 1 for row in sample.rows):
        edge = table.separator
        cells = (f"{edge}{quote}{own}{quote}{edge}" for quote in ("", '"'))
        if any(table.text.each_line_has(cell, edge, layout.first_line) for cell in cells):
            return options.symbol
    seen: set[str] = set()
    for chunk in chain([sample], layout.every_row()):
        if not set(layout.cells(chunk.rows, "symbol")) <= seen:
            seen.update(next(reader.read([chunk])).symbols)  # a footer names no instrument
        if len(seen) > 1:
            return None
    return options.symbol


def _unread_columns(reader: RowReader, chunks: list[Chunk]) -> UnreadColumns:
    layout, header = reader.layout, reader.layout.header
    # A quote is not read where its row has a price.
    quoted_too = [layout.columns["bid"]] if {"price", "bid"} <= layout.columns.keys() else []
    places = {str(at + 1): at for at in (*layout.unread, *quoted_too)}
    rows = {line: row for chunk in chunks if places for line, row in zip(*chunk, strict=True)}
    ticks = next(reader.read([Chunk(list(rows), list(rows.values()))]))
    cells = [(tick, {key: rows[tick.place][at] for key, at in places.items()}) for tick in ticks]
    names = {choice: header.names[at] for choice, at in places.items()}
    return UnreadColumns(header.error, names, cells, reader.numbers)


def _check_range(
    layout: Layout, unread: UnreadColumns, lacking: list[str], is_needed: bool, is_on_purpose: bool
) -> list[str]:
    """Warns of unread columns that look like a high or a low. Where the breach rule would lose
    strikes by it and the evidence is plain, the file is refused."""
    if not (found := unread.like_a_range(lacking)):
        return []
    looks = " and ".join(f"{quoted(like.name, 30)} like the {role}" for role, like in found.items())
    reading = " ".join(f"--column {role}={like.choice}" for role, like in found.items())
    leaving = " ".join(f"--column {role}=" for role in found)
    problem = f"unread columns look, by their values, {looks}"
    advice = f"give {reading} to read them, or {leaving} to go without"
    if is_needed and len(found) == len(lacking) and not is_on_purpose:
        raise layout.header.error(f"{problem}, which the breach rule needs; {advice}")
    return [f"{problem}; {advice}"] if is_needed or len(found) == 2 else []


def _first_usable(batches: Iterable[TickBatch]) -> TickBatch:
    """Refuse a file with no usable row, saying what is wrong with the first."""
    rejects: list[Reject] = []
    problem = "there is a header but no rows of prices"
    for batch in batches:
        if len(batch):
            return batch
        rejects = rejects or batch.rejects
        problem = "--tick-where leaves out every row" if batch.ignored else problem
    if not rejects:
        raise InputError(problem)
    _, line, _, detail, *_ = rejects[0]
    mend = "mend the file, or name the right columns with --column ROLE=NAME"
    if "too many digits" in detail:
        mend = "if the prices are fixed-point, give --price-scale, such as --price-scale 1e-9"
    raise InputError(f"line {line}: {detail}, and no other row is usable; {mend}")


def _refuse_swapped(batch: TickBatch) -> None:
    ends = [(bar.high, bar.low) for bar in batch.bars or () if bar and bar.high and bar.low]
    if 2 * sum(high < low for high, low in ends) > max(len(ends), 2):
        raise InputError(
            f"line {batch.places[0]}: most highs are below their lows; name the right columns "
            "with --column high=NAME --column low=NAME"
        )


def _require_one_price_a_day(batch: TickBatch) -> None:
    """Many prices for each date mean a column of times or symbols that was not recognised."""
    keys = list(zip(instruments(batch), batch.times, strict=True))
    prices = set(zip(keys, batch.prices, strict=True))
    if len(prices) >= 4 and len(prices) > 1.8 * len(set(keys)):
        raise InputError(
            f"line {batch.places[0]}: each date has several prices; name what tells them apart "
            "with --column time=NAME, symbol=NAME or month=NAME"
        )
