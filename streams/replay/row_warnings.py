"""What a replay notices of rows that still count, and its user should know."""

from dataclasses import dataclass, field
from datetime import date, datetime

from streams.ticks.batch import TickBatch

_EXAMPLES = 3
_MAX_SYMBOLS = 50
_BATCHES_FOR_SYMBOLS = 100
_MAX_SERIES = 100_000


@dataclass
class Occurrences:
    """A count, with the first few places in the first source."""

    count: int = 0
    source: str = ""
    places: list[int] = field(default_factory=list)
    detail: str = ""

    def add(self, source: str, place: int, detail: str) -> None:
        if not self.count:
            self.source, self.detail = source, detail
        self.count += 1
        if source == self.source and place not in self.places and len(self.places) < _EXAMPLES:
            self.places.append(place)


class RowWarnings:
    def __init__(self, first_day: date, last_day: date) -> None:
        self._first_day, self._last_day = first_day, last_day
        self.outliers = Occurrences()
        self.repeated_days = Occurrences()
        self.first_symbols: set[str] = set()
        self._batches = 0
        self._last_bars: dict[tuple[str, str | None], tuple[date, object]] = {}

    def look_at(self, batch: TickBatch) -> None:
        if self._batches < _BATCHES_FOR_SYMBOLS and len(self.first_symbols) < _MAX_SYMBOLS:
            self._batches += 1
            self.first_symbols.update(sorted(set(batch.symbols))[:_MAX_SYMBOLS])
        if not len(batch) or isinstance(batch.times[0], datetime):
            return
        for bar in batch:
            day, close = self._last_bars.get((bar.symbol, bar.month), (None, None))
            if day == bar.at and close != bar.price and self._first_day <= day <= self._last_day:
                self.repeated_days.add(
                    bar.source, bar.place, f"{bar.at}: {close}, then {bar.price}"
                )
            if day or len(self._last_bars) < _MAX_SERIES:
                self._last_bars[bar.symbol, bar.month] = (bar.at, bar.price)
