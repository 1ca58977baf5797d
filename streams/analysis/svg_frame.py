"""A chart of values by date, as SVG that stretches, with HTML labels that keep their size."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

# Whole units keep the paths short, and are finer than a screen's pixels.
_WIDTH, _HEIGHT = 4000, 1500
_MOST_DATE_LABELS = 5
_MARGIN = 0.03

Point = tuple[date, float]


class Frame(NamedTuple):
    """A day runs from its date to the next, so `end` is the day after the last."""

    start: date
    end: date
    bottom: float
    top: float

    @classmethod
    def around(cls, start: date, end: date, values: Iterable[float]) -> "Frame":
        known = list(values) or [0]
        least, most = min(known), max(known)
        margin = _MARGIN * ((most - least) or most or 1)
        return cls(start, end, max(least - margin, 0), most + margin)

    def x(self, day: date, share: float = 0) -> int:
        return round(_WIDTH * ((day - self.start).days + share) / (self.end - self.start).days)

    def y(self, value: float) -> int:
        return round(_HEIGHT * (self.top - value) / (self.top - self.bottom))

    def line(self, points: Iterable[Point]) -> str:
        """Through the middle of each day. A lone point shows as a dot."""
        return _joined([(self.x(day, 0.5), self.y(value)) for day, value in points]) + "h0"

    def band(self, highs: Sequence[Point], lows: Sequence[Point]) -> str:
        return self.line([*highs, *reversed(lows)]) + "z"

    def level(self, value: float, start: date, end: date) -> str:
        return f"M{self.x(start)} {self.y(value)}H{self.x(end)}"

    def dot(self, day: date, value: float) -> str:
        return f"M{self.x(day)} {self.y(value)}h0"

    def chart(self, paths: Iterable[tuple[str, str]], description: str, kind: str = "") -> str:
        """`paths` pairs a CSS class with path data. `description` is already escaped."""
        values, dates = list(self._value_ticks()), list(self._date_ticks())
        grid = "".join(f"M{self.x(day)} 0V{_HEIGHT}" for day, _ in dates)
        grid += "".join(f"M0 {self.y(value)}H{_WIDTH}" for value, _ in values)
        drawn = "".join(
            f'<path class="{name}" d="{data}"/>'
            for name, data in (("grid", grid), *paths)
            if data.startswith("M")
        )
        labels = [
            f'<span class="y" style="top:{100 * self.y(value) / _HEIGHT:.1f}%">{text}</span>'
            for value, text in values
        ] + [
            f'<span class="x" style="left:{100 * self.x(day) / _WIDTH:.1f}%">{text}</span>'
            for day, text in dates
        ]
        return (
            f'<div class="plot {kind}"><svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
            f'preserveAspectRatio="none" aria-label="{description}">{drawn}</svg>'
            f"{''.join(labels)}</div>"
        )

    def _value_ticks(self) -> Iterator[tuple[float, str]]:
        rough = (self.top - self.bottom) / 8
        power = math.floor(math.log10(rough))
        step = next(size for m in (1, 2, 5, 10) if (size := m * 10.0**power) >= rough)
        places = max(-math.floor(math.log10(step)), 0)
        for count in range(math.ceil(self.bottom / step), math.floor(self.top / step) + 1):
            yield count * step, f"{count * step:,.{places}f}"

    def _date_ticks(self) -> Iterator[tuple[date, str]]:
        length = (self.end - self.start).days
        # A label at the very end would hang over the edge.
        days = [self.start + timedelta(days=count) for count in range(math.ceil(0.96 * length))]
        if length < 70:
            every = math.ceil(length / _MOST_DATE_LABELS)
            yield from ((day, f"{day.day} {day:%b}") for day in days[::every])
            return
        for months in (1, 2, 3, 6, 12, 24, 36, 60, 120, 240):
            firsts = [d for d in days if d.day == 1 and (12 * d.year + d.month - 1) % months == 0]
            if len(firsts) <= _MOST_DATE_LABELS:
                break
        for number, day in enumerate(firsts):
            is_new_year = number == 0 or day.year != firsts[number - 1].year
            yield (
                day,
                f"{day:%Y}" if months >= 12 else f"{day:%b %Y}" if is_new_year else f"{day:%b}",
            )


def _joined(points: Sequence[tuple[int, int]]) -> str:
    if not points:
        return ""
    steps = (f"{x - x0} {y - y0}" for (x0, y0), (x, y) in pairwise(points))
    return f"M{points[0][0]} {points[0][1]}l0 0 {' '.join(steps)}".replace(" -", "-")
