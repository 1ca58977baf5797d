"""The rulings that import a book, with what their sender should know."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from rules.errors import InputError
from rules.rulings.ruling import Ruling
from rules.rulings.typo_checks import doubt_about_rows
from streams.files.desk.book_rows import by_contract, listed_by
from streams.files.desk.books import BookRow
from streams.files.desk.rulings import import_rulings
from streams.wording import counted, some_of


class BookImport(NamedTuple):
    rulings: list[Ruling]
    notes: list[str]
    doubts: list[str]


def plan_import(
    file: str, book: list[BookRow], names: Sequence[str], day: date | None, author: str, reason: str
) -> BookImport:
    """No `names` means every contract in the book. Rows listed after `day` are left out."""
    books, plan = by_contract(file, book, names), BookImport([], [], [])
    if others := {row.contract for row in book if row.contract} - books.keys():
        plan.notes.append(f"{some_of(others)}: left out by --contract")
    for contract, rows in books.items():
        lines = [(row.line, row.expiry, row.strike) for row in rows]
        if doubt := doubt_about_rows(lines, day or date.today()):
            plan.doubts.append(f"{file} {doubt}")
        due = listed_by(day, rows)
        plan.rulings.extend(import_rulings(contract, due, author, reason, day))
        later = f"; {len(rows) - len(due):,} listed after {day} are left out" if due != rows else ""
        plan.notes.append(f"{contract}: sending {counted(len(due), 'strike')}{later}")
    if not plan.rulings:
        raise InputError(f"{file}: no strike was listed by --date {day}")
    return plan
