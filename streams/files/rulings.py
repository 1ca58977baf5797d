"""Rulings made from a user's fields, or from a book to import."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from rules.rulings import MAX_STRIKES_IN_IMPORT, Ruling
from rules.schema import validated
from streams.files.books import BookRow


def ruling_of(fields: dict[str, Any], id_prefix: str = "") -> Ruling:
    """With no id, a ruling is named by its content, so that sending it twice does nothing more."""
    ruling = validated(Ruling, {"id": "unnamed", **fields})
    if "id" in fields:
        return ruling
    return ruling.model_copy(update={"id": f"{ruling.kind}-{id_prefix}{ruling.digest[:8]}"})


def import_rulings(
    contract: str, rows: Sequence[BookRow], author: str, reason: str, day: date | None
) -> Iterator[Ruling]:
    """One ruling, unless the book is too large for a record."""
    ordered = sorted({(row.expiry, row.strike) for row in rows})
    for start in range(0, len(ordered), MAX_STRIKES_IN_IMPORT):
        series: dict[str, list[Decimal]] = {}
        for expiry, strike in ordered[start : start + MAX_STRIKES_IN_IMPORT]:
            series.setdefault(expiry, []).append(strike)
        heading = {"kind": "import", "contract": contract, "author": author, "reason": reason}
        yield ruling_of({**heading, "date": day, "series": series})


def read_rulings(path: Any) -> list[Ruling]:
    from streams.files.ruling_files import read_rulings as read

    return read(path)
