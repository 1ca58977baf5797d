"""Settle whether a table's rows are whole sessions or moments of one, and in which zone."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import islice, pairwise

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from streams.files.cells.stamps import StampReader, as_written
from streams.files.options import ReadOptions
from streams.files.prices.daily import DailyDates, checked_by_weekdays
from streams.files.prices.layouts import Layout
from streams.files.sources.delimited import Chunk
from streams.ticks.spellings.dates import Stamp
from streams.ticks.spellings.text import fold
from streams.ticks.spellings.zones import parse_zone

_DAY = timedelta(days=1)
_HOUR = timedelta(hours=1)
_ABOUT_A_DAY = timedelta(hours=22)
_CHUNKS_FOR_WEEKDAYS = 8


def survey_stamps(
    layout: Layout,
    options: ReadOptions,
    terms: Sequence[Terms],
    order: str | None,
    head: Chunk,
    sample: Chunk,
) -> tuple[StampReader, list[str]]:
    """The reader, and any warnings. `terms` are those of the contracts that follow the file."""
    given = [parse_zone(options.zone)] if options.zone else []
    zone = _zone_in_header(layout) or next(iter(given), None)
    market_zones = tuple(dict.fromkeys([*given, *(one.zone for one in terms)]))
    dates = DailyDates(market_zones, zone, options.shift_days)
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
        place = f"{layout.header.table.name} line {layout.first_line}"
        dates, warnings = checked_by_weekdays(dates, consecutive, terms, place, is_told)
        return StampReader(order, daily=dates), warnings
    naive = [moment for moment in timed if moment.tzinfo is None]
    if zone is None and 2 * len(naive) > len(timed):
        index, example = stamps.index(naive[0]), f"--zone {terms[0].zone} or " if terms else ""
        raise InputError(
            f"{layout.header.table.name} line {lines[index]}: the time {quoted(cells[index])} has "
            f"no zone; give --zone, such as {example}--zone UTC, or --daily if each row is a "
            "whole session"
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
            f"{layout.header.table.name} line {head.lines[0]}: bars of period {periods[0]} span "
            "more than a session; export daily or intraday bars"
        )
    return 2 * periods.count("D") > len(periods)


def _is_one_bar_a_day(layout: Layout, head: Chunk, stamps: Sequence[Stamp | None]) -> bool:
    """Some vendors stamp a daily bar with the session's open or close."""
    if not layout.has_range:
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
