"""Which of a book's rows are meant: those of some contracts, and those listed by a day."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from rules.errors import InputError, unknown
from streams.files.desk.books import BookRow


def by_contract(file: str, rows: list[BookRow], names: Sequence[str]) -> dict[str, list[BookRow]]:
    """A book's rows for the contracts named, or for all that it has."""
    if rows[0].contract is None:
        if len(names) != 1:
            raise InputError(f"{file}: the book names no contract, so give one --contract")
        return {names[0]: rows}
    books = defaultdict(list)
    for row in rows:
        books[str(row.contract)].append(row)
    for name in sorted(set(names) - books.keys()):
        raise InputError(f"{file}: {unknown('contract', name, books)}")
    return {name: books[name] for name in sorted(names or books)}


def listed_by(day: date | None, rows: Iterable[BookRow]) -> list[BookRow]:
    """A row with no listing date counts as listed, and so does every row if there is no day."""
    return [row for row in rows if (row.listed_on or date.min) <= (day or date.max)]
