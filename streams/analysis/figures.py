"""The figures by which two sets of terms are compared. docs/analyst/analysis.md defines each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from rules.values.series import IMPORTED
from streams.analysis.session_history import SessionHistory, Spread, cause_of

_REASONS = {
    "new_expiry": "as an expiry opened",
    "ladder": "to top up the ladder",
    "breach": "after a breach",
    "ruling": "by a ruling",
}


class Figure(NamedTuple):
    """`value` is None with nothing to measure. Only a distance, in per cent, has a `scope`."""

    key: str
    label: str
    value: float | None
    scope: str = ""
    is_part: bool = False  # of the figure above

    @property
    def shown(self) -> str:
        if self.value is None:
            return "-"
        return f"{self.value:.2f}%" if self.scope else f"{self.value:,.0f}"


class Comparison(NamedTuple):
    """One contract under each of two sets of terms."""

    contract: str
    histories: tuple[SessionHistory, SessionHistory]

    @property
    def period(self) -> str:
        days = [day.session_date for history in self.histories for day in history.days]
        return f"{min(days)} to {max(days)}"

    def pairs(self) -> list[tuple[Figure, Figure]]:
        ladders = sorted({name for history in self.histories for name in history.by_ladder})
        first, second = (figures_of(history, ladders) for history in self.histories)
        return list(zip(first, second, strict=True))

    def shown_pairs(self) -> list[tuple[Figure, Figure]]:
        """Without the parts that are nil on both sides."""
        return [(a, b) for a, b in self.pairs() if not a.is_part or a.value or b.value]


def change(first: Figure, second: Figure) -> str:
    """From the figures as shown, so that a reader's subtraction agrees."""
    if first.value is None or second.value is None:
        return ""
    places = 2 if first.scope else 0
    difference = round(second.value, places) - round(first.value, places)
    return f"{difference:+,.{places}f}" if difference else ""


def figures_of(history: SessionHistory, ladders: Sequence[str] = ()) -> Iterator[Figure]:
    days = history.days
    yield Figure("sessions", "sessions", len(days))
    idle = sum(day.status in ("held", "no_price") for day in days)
    yield Figure("sessions_not_judged", "held or without a price", idle, is_part=True)
    listed = Counter(cause_of(series) for series in history.strikes)
    del listed[IMPORTED]
    yield Figure("series_listed", "series listed", listed.total())
    for reason, label in _REASONS.items():
        yield Figure(f"series_listed_{reason}", label, listed[reason], is_part=True)
    by_ladder = history.by_ladder
    for name in ladders:  # a side that has one ladder names none
        count = by_ladder[name] if by_ladder else None
        yield Figure(
            f"series_listed_by_ladder:{name}", f'by the ladder "{name}"', count, is_part=True
        )
    counts = [day.open_series for day in days]
    yield Figure("peak_open", "peak open at once", max(counts, default=None))
    yield Figure("mean_open", "mean open at once", _mean(counts))
    yield Figure("breach_days", "breach days", sum(day.is_crossed for day in days))
    extended = sum(day.is_extended for day in days)
    yield Figure("breach_listing_days", "days with a breach listing", extended)
    front = [
        day.spreads[month] for day in days if (month := day.front_month) in day.spreads if month
    ]
    yield from _distances("front", "front month", front)
    yield from _distances("all", "all expiries", [s for d in days for s in d.spreads.values()])


def _distances(key: str, scope: str, spreads: Sequence[Spread]) -> Iterator[Figure]:
    nearest = [spread.to_nearest for spread in spreads]
    lowest = [spread.to_lowest for spread in spreads]
    highest = [spread.to_highest for spread in spreads]
    for name, label, share in (
        ("nearest_mean", "to nearest strike, mean", _mean(nearest)),
        ("nearest_worst", "to nearest strike, worst", max(nearest, default=None)),
        ("lowest_mean", "to lowest strike, mean", _mean(lowest)),
        ("highest_mean", "to highest strike, mean", _mean(highest)),
        ("outermost_worst", "to either end, worst", min(lowest + highest, default=None)),
    ):
        percent = None if share is None else 100 * share
        yield Figure(f"{key}_{name}_percent", label, percent, scope)


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None
