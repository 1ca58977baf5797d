"""Rulings from files: a list of them, or a book to import."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from rules.errors import InputError, require_version
from rules.rulings import MAX_STRIKES_IN_IMPORT, Ruling
from rules.schema import validated
from streams.events.journal import FORMAT_VERSION
from streams.files.books import BookRow
from streams.files.options import ReadOptions
from streams.files.tables import read_records


def read_rulings(path: str | Path) -> list[Ruling]:
    """JSON Lines as in the journal, or a table with the same keys. One bad row refuses all."""
    rulings = []
    for line, record in read_records(path, ReadOptions()):
        fields = {key: value for key, value in record.items() if value not in ("", None)}
        try:
            if fields.get("type") == "ruling":
                del fields["type"]
            version = str(fields.pop("version", 1))[:9]
            require_version(
                "ruling", int(version) if version.isdecimal() else version, FORMAT_VERSION
            )
            if "strike" in fields and "strikes" not in fields:
                fields["strikes"] = fields.pop("strike")
            if not isinstance(fields.get("strikes", []), list):
                fields["strikes"] = str(fields["strikes"]).split()
            rulings.append(ruling_of(fields))
        except InputError as error:
            raise InputError(f"{path} line {line}: {error}") from None
    return rulings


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
