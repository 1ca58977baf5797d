"""Whether a table's rows are whole sessions or moments of one, and which session a bar is of.

Vendors may stamp a daily bar in another zone, or with the evening before.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import islice, pairwise

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from streams.files.cells.stamps import StampReader, as_written
from streams.files.options import ReadOptions
from streams.files.prices.layouts import Layout
from streams.files.sources.delimited import Chunk
from streams.spellings.dates import YEARS, Stamp, day_of
from streams.spellings.text import fold
from streams.spellings.zones import parse_zone

_DAY = timedelta(days=1)
_HOUR = timedelta(hours=1)
_ABOUT_A_DAY = timedelta(hours=22)
_CHUNKS_FOR_WEEKDAYS = 8
_SATURDAY, _SUNDAY = 5, 6
# Markets that trade round the clock start their day at 17:00 or later.
_EVENING_HOUR = 17
_LATE_EVENING_HOUR = 21


@dataclass(frozen=True)
class DailyDates:
    """`zones` are the market's, the likeliest first. `own_zone` is that of stamps that state none.

    `shift` is added to every date as written. `timed_shift` is added only where the stamp is no
    midnight; without it, such a stamp is of its day in the market's zone.
    """

    zones: tuple[tzinfo, ...] = ()
    own_zone: tzinfo | None = None
    shift: int | None = None
    timed_shift: int | None = None

    def day(self, stamp: Stamp) -> date:
        if self.shift is not None:
            return day_of(stamp) + self.shift * _DAY
        if not isinstance(stamp, datetime):
            return stamp
        if midnight := self.midnight(stamp):
            return midnight
        if self.timed_shift is not None:
            return stamp.date() + self.timed_shift * _DAY
        return self.at_market(stamp).date()

    def midnight(self, moment: datetime) -> date | None:
        """The day that starts at this moment, by its own clock or a market's."""
        if moment.time() == time.min:
            return moment.date()
        zoned = self._zoned(moment)
        zones = self.zones if zoned.tzinfo and moment.year in YEARS else ()
        at_markets = map(zoned.astimezone, zones)
        return next((at.date() for at in at_markets if at.time() == time.min), None)

    def at_market(self, moment: datetime) -> datetime:
        zoned = self._zoned(moment)
        return zoned.astimezone(self.zones[0]) if zoned.tzinfo and self.zones else moment

    def _zoned(self, moment: datetime) -> datetime:
        return moment if moment.tzinfo else moment.replace(tzinfo=self.own_zone)


def survey_stamps(
    layout: Layout,
    options: ReadOptions,
    terms: Sequence[Terms],
    order: str | None,
    head: Chunk,
    sample: Chunk,
) -> tuple[StampReader, list[str]]:
    """The reader, and any warnings. `terms` are those of the contracts that follow the file."""
    zone = _zone_in_header(layout) or options.mapping.zone
    market_zones = dict.fromkeys([options.mapping.zone, *(each.zone for each in terms)])
    dates = DailyDates(tuple(filter(None, market_zones)), zone, options.shift_days)
    lines, cells = [*head.lines, *sample.lines], layout.stamps(head.rows + sample.rows)
    stamps = as_written(cells, order)
    readable = [stamp for stamp in stamps if stamp]
    moments = [stamp for stamp in readable if isinstance(stamp, datetime)]
    timed = [moment for moment in moments if not dates.midnight(moment)]
    is_told = _says_daily(layout, head) or options.is_daily or options.shift_days is not None
    is_untimed = bool(readable) and 5 * len(timed) <= len(readable) and not _shares_a_day(timed)
    if is_told or is_untimed or _is_one_bar_a_day(layout, head, stamps[: len(head.rows)]):
        first = islice(layout.every_row(), _CHUNKS_FOR_WEEKDAYS)
        written = list({cell for chunk in first for cell in layout.stamps(chunk.rows)})
        consecutive = [stamp for stamp in as_written(sorted(written), order) if stamp]
        place = f"line {layout.first_line}"
        dates, warnings = _checked_by_weekdays(dates, consecutive, terms, place, is_told)
        return StampReader(order, daily=dates.day), warnings
    naive = [moment for moment in timed if moment.tzinfo is None]
    if zone is None and 2 * len(naive) > len(timed):
        index, example = stamps.index(naive[0]), f"--zone {terms[0].zone} or " if terms else ""
        raise InputError(
            f"line {lines[index]}: the time {quoted(cells[index])} has no zone; give --zone, such "
            f"as {example}--zone UTC, or --daily if each row is a whole session"
        )
    days = {stamp for stamp in readable if not isinstance(stamp, datetime)}
    has_dates = bool(days - {moment.date() for moment in moments})
    return StampReader(order, zone, has_dates=has_dates), []


def _shares_a_day(timed: list[datetime]) -> bool:
    """A last bar stamped at the time of the download is still daily; several in a day are not."""
    distinct = {moment.isoformat() for moment in timed}
    return len({moment[:10] for moment in distinct}) < len(distinct)


def _says_daily(layout: Layout, head: Chunk) -> bool:
    if "period" not in layout.columns:
        return False
    periods = [cell.strip().upper() for cell in layout.cells(head.rows, "period")]
    if periods and periods[0] in ("W", "M", "Q", "Y"):
        raise InputError(
            f"line {head.lines[0]}: bars of period {periods[0]} span more than a session; "
            "export daily or intraday bars"
        )
    return 2 * periods.count("D") > len(periods)


def _is_one_bar_a_day(layout: Layout, head: Chunk, stamps: Sequence[Stamp | None]) -> bool:
    """Some vendors stamp a daily bar with the session's open or close."""
    if not {"high", "low"} <= layout.bar_roles:
        return False
    keys = [layout.columns[role] for role in ("symbol", "month") if role in layout.columns]
    series: dict[tuple[str, ...], set[datetime]] = {}
    for row, stamp in zip(head.rows, stamps, strict=True):
        if isinstance(stamp, datetime):
            series.setdefault(tuple(row[at] for at in keys), set()).add(stamp.replace(tzinfo=None))
    gaps = [b - a for moments in series.values() for a, b in pairwise(sorted(moments))]
    if len(gaps) >= 4:
        return 10 * sum(gap >= _ABOUT_A_DAY for gap in gaps) >= 9 * len(gaps)
    # A few bars must also keep to one time of day, but for a change to or from summer time.
    return bool(gaps) and all(
        gap >= _ABOUT_A_DAY and (gap + _HOUR) % _DAY in (0 * _HOUR, _HOUR, 2 * _HOUR)
        for gap in gaps
    )


def _zone_in_header(layout: Layout) -> tzinfo | None:
    for role in ("time", "date"):
        name = layout.header.names[layout.columns[role]] if role in layout.columns else ""
        if match := re.search(r"(?:UTC|GMT)\s*[+-]\d[\d:]*|(?<=\()[A-Z]\w+/\w+(?=\))", name):
            try:
                return parse_zone(match[0])
            except InputError:
                return None
        # LSEG's Tick History writes Time[G] for GMT, and Time[L] for local time.
        if re.search("^(utc|gmt)|(utc|gmt)$", fold(name)) or re.search(r"(?i)\[G]|\bUTC\b", name):
            return UTC
    return None


def _checked_by_weekdays(
    dates: DailyDates, stamps: Collection[Stamp], terms: Sequence[Terms], place: str, is_told: bool
) -> tuple[DailyDates, list[str]]:
    """Rows on Sundays and none on Fridays show that bars are stamped a day early.

    Evening stamps are then moved, with a warning, and plain dates are refused. `is_told` says that
    the user called the rows daily. `stamps` must be of consecutive rows.
    """
    if dates.shift is not None or any(_trades_on_sunday(each, stamps) for each in terms):
        return dates, []
    timed = sorted(
        (at for at in stamps if isinstance(at, datetime) and not dates.midnight(at)),
        key=datetime.isoformat,
    )
    warnings = []
    if len(written := set(map(day_of, timed))) > 1:
        as_read = _weekend_days({dates.day(at) for at in timed})
        same_day, next_day = (_weekend_days({day + n * _DAY for day in written}) for n in (0, 1))
        hour = min(max(at.hour, dates.at_market(at).hour) for at in timed)
        example = quoted(timed[0].isoformat(" "))
        if hour >= _EVENING_HOUR and 10 * next_day < as_read:
            dates = replace(dates, timed_shift=1)
            warnings.append(
                f"daily bars stamped as {example} fall on Sundays and not on Fridays, so each is "
                "read as the next day's; --shift-days 0 keeps the dates as written"
            )
        elif 10 * same_day < as_read:
            dates = replace(dates, timed_shift=0)
        elif hour >= _LATE_EVENING_HOUR and same_day == next_day and 2 * len(timed) > len(stamps):
            doubt = (
                f"daily bars stamped in the evening, as {example}, may be of that day or the "
                "next; give --shift-days 0 or --shift-days 1"
            )
            if not is_told:
                raise InputError(f"{place}: {doubt}")
            warnings.append(doubt)
    _refuse_weekends(set(map(dates.day, stamps)), set(map(day_of, stamps)), place)
    return dates, warnings


def _refuse_weekends(days: set[date], written: set[date], place: str) -> None:
    """A stray weekend row is only skipped. One that takes a weekday's place is not stray."""
    if len(days) < 4:
        return
    span = min(days), max(days)
    weeks = len({day.isocalendar()[:2] for day in days})
    for weekday, step, seen, likely in (
        (_SUNDAY, _DAY, "Sundays and not on Fridays", "the evening before"),
        (_SATURDAY, -_DAY, "Saturdays and not on Mondays", "the next day"),
    ):
        moved = [day for day in sorted(days) if day.weekday() == weekday]
        moved = [day for day in moved if _replaces_a_weekday(day, step, days, span)]
        if 5 * len(moved) < weeks:
            continue
        mends = [n for n in (0, 1, -1) if not _weekend_days({day + n * _DAY for day in written})]
        advice = "export them with their times and zone, as only some are out"
        advice = f"give --shift-days {mends[0]} to mend that" if mends else advice
        if mends[:1] != [0]:
            advice += ", or --shift-days 0 to take the dates as written"
        raise InputError(
            f"{place}: rows fall on {seen}, as on {moved[0]}, so the bars seem to be stamped "
            f"{likely}; {advice}"
        )


def _replaces_a_weekday(
    day: date, step: timedelta, days: set[date], span: tuple[date, date]
) -> bool:
    """For a Sunday: it has a Monday and no Saturday, and the Fridays around it have no rows."""
    fridays = (day - 2 * step, day + 5 * step)
    if day + step not in days or day - step in days or days.intersection(fridays):
        return False
    return any(span[0] < friday < span[1] for friday in fridays)


def _trades_on_sunday(terms: Terms, stamps: Collection[Stamp]) -> bool:
    calendar = terms.calendar
    return any(
        day.weekday() == _SUNDAY
        and calendar.first_session <= day <= calendar.last_session
        and calendar.is_business_day(day)
        for day in map(day_of, stamps)
    )


def _weekend_days(days: set[date]) -> int:
    return sum(day.weekday() >= _SATURDAY for day in days)
