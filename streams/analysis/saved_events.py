"""Series events that were saved as JSON Lines, and the checks that any source of them must pass."""

import re
import sys
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import cast

from rules.errors import InputError
from rules.schema import is_name
from streams.analysis.holdings import effective_date_of, holdings_in, reference_of
from streams.events.ledger import Event, Ledger
from streams.files.options import ReadOptions
from streams.files.sources import Scratch, open_source
from streams.files.tables import read_records
from streams.listing.closing import prices_of

_EVENT_TYPE = re.compile(rb'"type"\s*:\s*"(series|session|expiry|ruling)\.[a-z]+"')
_HEAD_BYTES = 4096


def looks_like_events(path: str) -> bool:
    """A named pipe cannot be looked into and then read, so it is taken for prices."""
    if path == "-":
        head = cast(BufferedReader, sys.stdin.buffer).peek(_HEAD_BYTES)
    elif Path(path).is_file():
        with Scratch() as scratch, open_source(path, scratch).open() as stream:
            head = stream.read(_HEAD_BYTES)
    else:
        return False
    # Without its zero bytes, UTF-16 as PowerShell saves it reads as ASCII.
    return _EVENT_TYPE.search(head.replace(b"\0", b"")) is not None


def read_events(path: str) -> Iterator[tuple[str, Event]]:
    """Each with its place."""
    name = "standard input" if path == "-" else path
    for line, record in read_records(path, ReadOptions()):
        yield f"{name} line {line}", record


class EventCheck:
    """A book is right only if it is built from every event of its contract, once and in order."""

    def __init__(self) -> None:
        self._ledgers: dict[str, Ledger] = {}

    def admit(self, place: str, event: Event) -> Event:
        contract, seq = event.get("contract"), event.get("seq")
        if not is_name(contract) or type(seq) is not int or not is_name(event.get("type")):
            raise InputError(f"{place}: this is not a series event")
        if contract not in self._ledgers:
            self._ledgers[contract] = Ledger(contract)
        ledger = self._ledgers[contract]
        if seq != ledger.seq + 1:
            raise InputError(
                f"{place}: {contract} has seq {seq} where {ledger.seq + 1} is due; a book needs "
                "all of a contract's events, once each and in order"
            )
        try:
            ledger.apply(event)
            _read_figures(event)
        except KeyError as error:
            raise InputError(f"{place}: the {event['type']} event lacks {error}") from None
        except (ValueError, TypeError, AttributeError, ArithmeticError):
            raise InputError(f"{place}: the {event['type']} event is malformed") from None
        return event


def _read_figures(event: Event) -> None:
    """Those that a ledger passes over."""
    effective_date_of(event)
    figures = [holding.strike for holding in holdings_in(event)]
    if event["type"] == "session.closed":
        high, low, references = prices_of(event)
        centres = (reference_of(event, expiry) for expiry in ("", *event.get("references", ())))
        figures += filter(None, (high, low, *references.values(), *centres))
    if not all(figure.is_finite() and figure > 0 for figure in figures):
        raise ValueError
