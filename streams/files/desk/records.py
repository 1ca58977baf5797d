"""A small file as records by line, and its cells as the whole file shows them to be written."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from streams.files.cells.conventions import find_date_order, find_decimal_mark
from streams.files.cells.stamps import StampReader
from streams.files.csv_output import unguarded
from streams.files.options import ReadOptions
from streams.files.sources.delimited import is_blank
from streams.files.sources.headers import Header
from streams.files.sources.opening import Input, opened
from streams.files.sources.text import Text, open_text
from streams.spellings.dates import day_of, parse_any_month, parse_stamp
from streams.spellings.text import fold, unwrapped
from streams.ticks.values import parse_number, parse_positive, written_stamp

Records = dict[int, dict[str, Any]]

_COMPACT_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")


@contextmanager
def on_line(line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def read_records(given: Input, options: ReadOptions) -> Iterator[tuple[int, dict[str, Any]]]:
    """The objects of a JSON Lines file, each with its line."""
    with opened(given) as source:
        yield from json_records(open_text(source, options.encoding))


def json_records(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
    """A number that is not whole becomes a Decimal. A bad line raises InputError."""
    with text.open() as lines:
        for number, line in enumerate(lines, 1):
            if line.isspace():
                continue
            try:
                record = json.loads(line, parse_float=Decimal, parse_constant=str)
            except (ValueError, ArithmeticError, RecursionError) as error:
                cause = getattr(error, "msg", "a number or the nesting is too large")
                cause = cause.removesuffix(" at").removesuffix(" starting")
                raise InputError(f"line {number}: this is not JSON: {cause}") from None
            if not isinstance(record, dict):
                raise InputError(f"line {number}: this is not a JSON object")
            yield number, record


def rows_under(header: Header) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, trimmed, and as wide as the header. A wider one raises."""
    width, repeated = len(header.names), list(map(fold, header.names))
    after_header = header.table.head(header.line, 1).lines[-1] + 1
    for chunk in header.table.chunks(after_header):
        for line, row in zip(*chunk, strict=True):
            if is_blank(row) or list(map(fold, row)) == repeated:
                continue
            if not is_blank(row[width:]):
                raise InputError(
                    f"line {line}: the row has {len(row)} cells, but the header has {width}; "
                    "put quotes around a cell that holds the separator"
                )
            if len(row) == 1 < width and row[0].count('"') % 2:
                raise InputError(f"line {line}: a quote is opened and not closed")
            yield line, [cell.strip() for cell in row[:width]] + [""] * (width - len(row))


class CellReader:
    """A record's values are text, or lists of text. Others have their own type already."""

    def __init__(
        self,
        records: Records,
        separator: str,
        options: ReadOptions,
        date_keys: Iterable[str],
        number_keys: Iterable[str],
    ) -> None:
        dates = [
            (line, cell)
            for key in date_keys
            for line, cell in _texts(records, key)
            if not (key == "expiry" and _COMPACT_MONTH.fullmatch(cell))
        ]
        numbers = [cell for key in number_keys for cell in _texts(records, key)]
        self.zone = options.mapping.zone
        self.order = options.date_order or find_date_order([dates])
        self.mark = options.decimal_mark or find_decimal_mark([numbers], separator == ",")

    def positive(self, cell: str, name: str) -> Decimal:
        return parse_positive(cell, name, self.mark)

    def number(self, cell: str, name: str) -> Decimal:
        return parse_number(cell, name, self.mark)

    def count(self, cell: str, name: str) -> int:
        number = self.number(cell, name)
        if number < 0 or number % 1:
            raise InputError(f"{name} {quoted(cell)} is not a whole number from 0")
        return int(number)

    def day(self, cell: str, name: str) -> date:
        return day_of(written_stamp(cell, name, self.order))

    def moment(self, cell: str, name: str) -> date:
        return StampReader(self.order, self.zone, has_dates=False).read(cell, name)

    def month(self, cell: str, name: str) -> str:
        try:
            return parse_any_month(cell, self.order)
        except ValueError:
            problem = f"{quoted(cell)} is not a month such as 2019-01 or Jan19"
            raise InputError(f"{name} {problem if cell else 'is empty'}") from None

    def expiry(self, cell: str, name: str, terms: Terms | None) -> str:
        """A date stands for its month, unless it is one of the contract's weeklies."""
        month, day = self.month(cell, name), self.expiry_day(cell)
        return str(terms.expiry_of(day)) if terms and day else month

    def expiry_day(self, cell: str) -> date | None:
        """None where an expiry is written as a month."""
        try:
            return None if _COMPACT_MONTH.fullmatch(cell) else day_of(parse_stamp(cell, self.order))
        except ValueError:
            return None


def respell_contracts(records: Records, defined: Mapping[str, Terms]) -> None:
    """Names that differ only in case or by a full stop are one: the defined, else the commonest."""

    def caseless(name: str) -> str:
        return unwrapped(name).casefold().rstrip(".")

    named = [record for record in records.values() if isinstance(record.get("contract"), str)]
    counts = Counter(unguarded(record["contract"]) for record in named)
    by_case = {caseless(name): name for name in [*reversed(dict(counts.most_common())), *defined]}
    for record in named:
        name = unguarded(record["contract"])
        record["contract"] = name if name in defined else by_case[caseless(name)]


def _texts(records: Records, key: str) -> Iterable[tuple[int, str]]:
    for line, record in records.items():
        value = record.get(key)
        cells = value if isinstance(value, list) else [value]
        yield from ((line, cell) for cell in cells if isinstance(cell, str))
