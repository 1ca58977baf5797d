"""Strikeline's Python API. Its manual is docs/analyst/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rules.errors import InputError
    from streams.analysis.explanation import Explanation
    from streams.analysis.ladders import ExpiryLadder
    from streams.analysis.listed_series import BookSeries
    from streams.events.series import (
        Event,
        ExpiryEnded,
        ExpiryMoved,
        ListingMoved,
        RulingApplied,
        RulingRefused,
        SeriesAdjusted,
        SeriesListed,
        SeriesWithdrawn,
        SessionClosed,
    )
    from streams.kafka.client.connection import Connection
    from strikeline._book import book
    from strikeline._explain import explain
    from strikeline._follow import follow
    from strikeline._ladder import ladder
    from strikeline._read_events import read_events
    from strikeline._replay import replay
    from strikeline._table import to_table
    from strikeline._warnings import HeldCloseWarning, SkippedRowsWarning, StrikelineWarning

__all__ = [
    "BookSeries",
    "Connection",
    "Event",
    "ExpiryEnded",
    "ExpiryLadder",
    "ExpiryMoved",
    "Explanation",
    "HeldCloseWarning",
    "InputError",
    "ListingMoved",
    "RulingApplied",
    "RulingRefused",
    "SeriesAdjusted",
    "SeriesListed",
    "SeriesWithdrawn",
    "SessionClosed",
    "SkippedRowsWarning",
    "StrikelineWarning",
    "book",
    "explain",
    "follow",
    "ladder",
    "read_events",
    "replay",
    "to_table",
]

# A name is loaded when it is first used, so that the import itself takes no time.
_HOMES = {
    "BookSeries": "streams.analysis.listed_series",
    "Connection": "streams.kafka.client.connection",
    "ExpiryLadder": "streams.analysis.ladders",
    "Explanation": "streams.analysis.explanation",
    "HeldCloseWarning": "strikeline._warnings",
    "InputError": "rules.errors",
    "SkippedRowsWarning": "strikeline._warnings",
    "StrikelineWarning": "strikeline._warnings",
    "book": "strikeline._book",
    "explain": "strikeline._explain",
    "follow": "strikeline._follow",
    "ladder": "strikeline._ladder",
    "read_events": "strikeline._read_events",
    "replay": "strikeline._replay",
    "to_table": "strikeline._table",
}
_HOME_OF_EVENTS = "streams.events.series"

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'strikeline' has no attribute {name!r}")
        return getattr(import_module(_HOMES.get(name, _HOME_OF_EVENTS)), name)


def __dir__() -> list[str]:
    return __all__
