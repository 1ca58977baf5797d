"""The cells of a book or of rulings, read by what the whole file shows of its dates and numbers."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from streams.files.cells.conventions import find_date_order, find_decimal_mark
from streams.files.options import ReadOptions
from streams.files.sources.delimited import Table
from streams.ticks.spellings.dates import parse_any_month, parse_stamp
from streams.ticks.spellings.text import unwrapped
from streams.ticks.values import parse_number, parse_positive, written_stamp

_COMPACT_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")


@dataclass(frozen=True)
class CellReader:
    order: str | None
    mark: str | None

    @classmethod
    def of(
        cls,
        table: Table,
        options: ReadOptions,
        records: Mapping[int, Mapping[str, object]],
        date_keys: Iterable[str],
        number_keys: Iterable[str],
    ) -> "CellReader":
        """A record's values are text, or lists of text. Others have their own type already."""
        dates = [
            (line, cell)
            for key in date_keys
            for line, cell in _texts(records, key)
            if not (key == "expiry" and _COMPACT_MONTH.fullmatch(cell))
        ]
        numbers = [cell for key in number_keys for cell in _texts(records, key)]
        return cls(
            options.date_order or find_date_order(table.name, [dates]),
            options.decimal_mark
            or find_decimal_mark(table.name, [numbers], table.separator == ","),
        )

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
        stamp = written_stamp(cell, name, self.order)
        return stamp.date() if isinstance(stamp, datetime) else stamp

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
            stamp = None if _COMPACT_MONTH.fullmatch(cell) else parse_stamp(cell, self.order)
        except ValueError:
            return None
        return stamp.date() if isinstance(stamp, datetime) else stamp


def contract_spellings(written: Iterable[str], defined: Collection[str]) -> dict[str, str]:
    """Names that differ only in case or by a full stop are one: the defined, else the commonest."""

    def caseless(name: str) -> str:
        return unwrapped(name).casefold().rstrip(".")

    counts = Counter(written)
    by_case = {caseless(name): name for name, _ in reversed(counts.most_common())}
    by_case |= {caseless(name): name for name in defined}
    return {name: name if name in defined else by_case[caseless(name)] for name in counts}


def _texts(records: Mapping[int, Mapping[str, object]], key: str) -> Iterable[tuple[int, str]]:
    for line, record in records.items():
        value = record.get(key)
        cells = value if isinstance(value, list) else [value]
        yield from ((line, cell) for cell in cells if isinstance(cell, str))
