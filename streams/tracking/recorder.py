"""Writes what one underlying's ticks show to the journal, once for each contract of a product."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, TypeVar, cast

from rules.prices.price_guard import Report
from rules.rulebook.terms import Terms
from streams.events.journal import Tracked

_Kind = TypeVar("_Kind", bound=Tracked)


@dataclass
class TrackerSettings:
    partition: int
    grace: timedelta
    first_day: date
    last_day: date
    is_scale_known: bool
    backlog_end: int = -1


class Recorder:
    """`report` is for a tick that is left out."""

    def __init__(
        self,
        contracts: Mapping[str, Terms],
        settings: TrackerSettings,
        write: Callable[[Tracked], None],
        report: Report,
    ) -> None:
        self.contracts = contracts
        self.terms = next(iter(contracts.values()))
        self.settings = settings
        self.report = report
        self._write = write

    def write(self, kind: type[_Kind], **fields: Any) -> _Kind:
        for name in self.contracts:
            fields |= {"contract": name, "partition": self.settings.partition}
            self._write(record := kind.model_construct(**fields))
        return cast(_Kind, record)
