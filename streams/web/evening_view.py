"""The evening in one view, cut to what a page can show."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from streams.desk.evening import ContractEvening

_BLOCKS_SHOWN = 6
_NAMES_SHOWN = 8
_GRAVEST_FIRST = ("held", "no_price", "not_closed", "no_tick")


def evening_view(rows: Sequence[ContractEvening]) -> dict[str, Any]:
    """A contract that is only waiting for its close is counted and named, and needs no ruling."""
    waiting = [row for row in rows if row.blocks and not row.remedies]
    blocks = [row for row in rows if row.blocks and row.remedies]
    blocks.sort(key=lambda row: _GRAVEST_FIRST.index(row.state))
    listing = [row for row in rows if row.listed or row.adjusted]
    listing.sort(key=lambda row: -row.listed - row.adjusted)
    return {
        "can_go": bool(rows) and not (waiting or blocks),
        "days": sorted({row.day for row in rows}),
        "states": Counter(row.state for row in rows),
        "listed": sum(row.listed for row in rows),
        "adjusted": sum(row.adjusted for row in rows),
        "blocks": _first(blocks, _BLOCKS_SHOWN, _document),
        "waiting": _first(waiting, _NAMES_SHOWN, lambda row: row.contract),
        "listing": _first(listing, _NAMES_SHOWN, _document),
    }


def remedies_of(row: ContractEvening) -> list[dict[str, str]]:
    return [remedy._asdict() for remedy in row.remedies]


def _first(
    rows: Sequence[ContractEvening], most: int, shown: Callable[[ContractEvening], object]
) -> dict[str, Any]:
    return {"count": len(rows), "first": list(map(shown, rows[:most]))}


def _document(row: ContractEvening) -> dict[str, Any]:
    return row._asdict() | {"remedies": remedies_of(row)}
