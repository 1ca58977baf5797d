"""The report's charts: the price through the strikes, and how many series are open."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from html import escape
from typing import NamedTuple

from rules.values.series import IMPORTED
from streams.analysis.session_history import SessionHistory, cause_of
from streams.analysis.svg_frame import Frame, Point

# CSS classes, in the order in which they are drawn.
_KINDS = {
    "earlier": "listed earlier",
    "new_expiry": "new expiry",
    "ladder": "top-up",
    "breach": "breach",
    "ruling": "ruling",
}
_DAY = timedelta(days=1)
# Beyond this, the dots and the days' ranges run together.
_DETAILED_DAYS = 800


class View(NamedTuple):
    """A run of dates, both ends counting. With no expiry, each day shows its front month."""

    first: date
    last: date
    expiry: str | None = None


class _Level(NamedTuple):
    strike: float
    start: date
    end: date
    kind: str


class Scene:
    """What one history shows in one view."""

    def __init__(self, history: SessionHistory, view: View) -> None:
        self.prices: list[Point] = []
        self.highs: list[Point] = []
        self.lows: list[Point] = []
        shown_from: dict[str, date] = {}
        for day in history.days:
            month = view.expiry or day.front_month
            if month is None or day.session_date > view.last or day.effective_date < view.first:
                continue
            shown_from.setdefault(month, day.session_date + _DAY)
            if day.session_date >= view.first and month in day.spreads:
                self.prices.append((day.session_date, day.spreads[month].reference))
                if day.high and day.low and day.low <= self.prices[-1][1] <= day.high:
                    self.highs.append((day.session_date, day.high))
                    self.lows.append((day.session_date, day.low))
        self.levels = list(_levels(history, view, shown_from))

    def values(self) -> Iterator[float]:
        yield from (value for _, value in (*self.prices, *self.highs, *self.lows))
        yield from (level.strike for level in self.levels)

    def paths(self, frame: Frame) -> Iterator[tuple[str, str]]:
        is_detailed = _is_detailed(frame)
        by_kind = defaultdict(list)
        for level in self.levels:
            by_kind[level.kind].append(level)
        for kind in _KINDS:
            yield kind, "".join(frame.level(*level[:3]) for level in by_kind[kind])
            if is_detailed and kind != "earlier":
                dots = (frame.dot(level.start, level.strike) for level in by_kind[kind])
                yield f"{kind} dot", "".join(dots)
        if is_detailed:
            yield "range", frame.band(self.highs, self.lows)
        yield "price" if is_detailed else "price fine", frame.line(self.prices)


def _is_detailed(frame: Frame) -> bool:
    return (frame.end - frame.start).days <= _DETAILED_DAYS


def _levels(history: SessionHistory, view: View, shown_from: dict[str, date]) -> Iterator[_Level]:
    for held in history.strikes:
        if held.expiry not in shown_from:
            continue
        opens = max(shown_from[held.expiry], view.first)
        start = max(held.listed_on or opens, opens)
        end = min(held.last_trading_day, view.last) + _DAY
        if start < end:
            is_new = held.listed_on is not None and held.listed_on >= opens
            kind = cause_of(held) if is_new and held.reason != IMPORTED else "earlier"
            yield _Level(float(held.strike), start, end, kind)


def strike_charts(histories: Sequence[SessionHistory], labels: Sequence[str], view: View) -> str:
    """One panel for each side, on the same axes."""
    scenes = [Scene(history, view) for history in histories]
    values = (value for scene in scenes for value in scene.values())
    frame = Frame.around(view.first, view.last + _DAY, values)
    panels = []
    for scene, label in zip(scenes, map(escape, labels), strict=True):
        absent = "" if scene.levels else " (no strike of this expiry)"
        chart = frame.chart(scene.paths(frame), f"The price and the strikes under {label}")
        panels.append(f"<figure><figcaption>{label}{absent}</figcaption>{chart}</figure>")
    kinds = {level.kind for scene in scenes for level in scene.levels}
    keys = [("price", "reference")]
    if _is_detailed(frame) and any(scene.highs != scene.lows for scene in scenes):
        keys.append(("range", "high to low"))
    keys += [(kind, text) for kind, text in _KINDS.items() if kind in kinds]
    return f'{_legend(keys)}<div class="pair">{"".join(panels)}</div>'


def open_chart(histories: Sequence[SessionHistory], labels: Sequence[str], view: View) -> str:
    series = [[(day.session_date, day.open_series) for day in side.days] for side in histories]
    counts = [count for points in series for _, count in points]
    frame = Frame.around(view.first, view.last + _DAY, [0, *counts])
    sides = ("first", "second")
    paths = zip(sides, map(frame.line, series), strict=True)
    chart = frame.chart(paths, "Series open after each close", "short")
    return _legend(list(zip(sides, labels, strict=True))) + chart


def _legend(keys: Sequence[tuple[str, str]]) -> str:
    items = "".join(f'<li><i class="{name}"></i>{escape(text)}</li>' for name, text in keys)
    return f'<ul class="legend">{items}</ul>'
