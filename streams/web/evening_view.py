"""The evening in one view, cut to what a page can show."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from streams.desk.evening import ContractEvening
from streams.web.contract_status import ContractStatus

_BLOCKS_SHOWN = 6
_NAMES_SHOWN = 8
_GRAVEST_FIRST = ("held", "no_price", "not_closed", "no_tick")


def evening_view(
    rows: Sequence[ContractEvening], statuses: Sequence[ContractStatus] = ()
) -> dict[str, Any]:
    """A contract that is only waiting for its close is counted and named, and needs no ruling."""
    waiting = [row.contract for row in rows if row.blocks and not row.remedies]
    blocks = [_document(row) for row in rows if row.blocks and row.remedies]
    blocks.sort(key=lambda row: _GRAVEST_FIRST.index(row["state"]))
    listing = [_document(row) for row in rows if row.listed or row.adjusted]
    listing.sort(key=lambda row: -row["listed"] - row["adjusted"])
    warnings = [
        {"contract": status.contract, "state": "would_be_held", "detail": status.would_be_held}
        for status in statuses
        if status.would_be_held
    ]
    pending = [ruling for status in statuses for ruling in status.pending]
    pending.sort(key=lambda ruling: ruling.get("date", ""))
    return {
        "can_go": bool(rows) and not (waiting or blocks),
        "days": sorted({row.day for row in rows}),
        "states": Counter(row.state for row in rows),
        "listed": sum(row.listed for row in rows),
        "adjusted": sum(row.adjusted for row in rows),
        "blocks": _first(blocks, _BLOCKS_SHOWN),
        "would_be_held": _first(warnings, _BLOCKS_SHOWN),
        "waiting": _first(waiting, _NAMES_SHOWN),
        "listing": _first(listing, _NAMES_SHOWN),
        "pending": _first(pending, _NAMES_SHOWN),
    }


def remedies_of(row: ContractEvening) -> list[dict[str, str]]:
    return [remedy._asdict() for remedy in row.remedies]


def _first(items: Sequence[object], most: int) -> dict[str, Any]:
    return {"count": len(items), "first": items[:most]}


def _document(row: ContractEvening) -> dict[str, Any]:
    return row._asdict() | {"remedies": remedies_of(row)}
