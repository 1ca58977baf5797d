"""Arguments that several functions take."""

import os
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path

from streams.events.sequence import SequenceCheck
from streams.events.series import Event
from streams.files.options import parse_date
from streams.replay.choice import ContractChoice, TermsFiles

FilePath = str | os.PathLike[str]
Names = str | Iterable[str] | None
Day = date | str


def names_of(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def day_of(given: Day, name: str) -> date:
    return given.date() if isinstance(given, datetime) else parse_date(given, name)


def checked(events: Iterable[Event]) -> Iterator[Event]:
    """A book needs each contract's events from its first, in order."""
    check = SequenceCheck()
    for event in events:
        if not isinstance(event, Event):
            raise TypeError("give events, as replay, read_events and follow do, and not a table")
        yield check.admit("the list of events", event)


def choice_of(
    contract: Names, product: str | None, contracts: FilePath | None, rulebook: FilePath | None
) -> ContractChoice:
    files = TermsFiles(Path(contracts) if contracts else None, Path(rulebook) if rulebook else None)
    return ContractChoice(files, names_of(contract), product)
