"""Rulings made from a user's fields, or from a book to import."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from rules.rulings.book_import import MAX_ADJUSTED_IN_IMPORT, MAX_STRIKES_IN_IMPORT
from rules.rulings.kinds import read_ruling
from rules.rulings.ruling import Ruling
from streams.files.desk.books import BookRow

_ADJUSTED_KEYS = ("expiry", "strike", "lot_size", "version")


def ruling_of(fields: dict[str, Any]) -> Ruling:
    """With no id, a ruling is named by its content, so that sending it twice does nothing more."""
    ruling = read_ruling({"id": "unnamed", **fields})
    if "id" in fields:
        return ruling
    return ruling.model_copy(update={"id": id_by_content(ruling)})


def id_by_content(ruling: Ruling, day: str = "") -> str:
    return f"{ruling.kind}-{day}{ruling.digest[:8]}"


def import_rulings(
    contract: str, rows: Sequence[BookRow], author: str, reason: str, day: date | None
) -> Iterator[Ruling]:
    """One ruling for the standard series and one for the adjusted, or more if they are many."""
    heading = {"kind": "import", "contract": contract, "author": author, "reason": reason}
    standard = sorted({(row.expiry, row.strike) for row in rows if not row.version})
    for start in range(0, len(standard), MAX_STRIKES_IN_IMPORT):
        series: dict[str, list[Decimal]] = {}
        for expiry, strike in standard[start : start + MAX_STRIKES_IN_IMPORT]:
            series.setdefault(expiry, []).append(strike)
        yield ruling_of({**heading, "date": day, "series": series})
    adjusted = sorted({attrgetter(*_ADJUSTED_KEYS)(row) for row in rows if row.version})
    for start in range(0, len(adjusted), MAX_ADJUSTED_IN_IMPORT):
        some = adjusted[start : start + MAX_ADJUSTED_IN_IMPORT]
        entries = [dict(zip(_ADJUSTED_KEYS, one, strict=True)) for one in some]
        yield ruling_of({**heading, "date": day, "adjusted": entries})
