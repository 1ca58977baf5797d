"""One date, time or month as people write it, and the order of day and month in a file."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise

from rules.errors import InputError, quoted
from rules.months import parse_month
from streams.files.options import DATE_ORDERS, parse_zone
from streams.files.vocabulary import fold
from streams.machines.decoding import parse_time

YEARS = range(1900, 2200)

_CENTURY_PIVOT = 69  # as POSIX has it: 68 is 2068, and 69 is 1969
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari jänner",
    "february februar février febrero fevereiro febbraio februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in map(fold, names.split())
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_FUTURES_LETTERS = "fghjkmnquvxz"
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|at|t|年|月|日"
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_ZONE_LETTERS = {
    "BST": "+1", "WET": "+0", "WEST": "+1", "CET": "+1", "CEST": "+2", "MEZ": "+1", "MESZ": "+2",
    "EET": "+2", "EEST": "+3", "EST": "-5", "EDT": "-4", "CDT": "-5", "JST": "+9", "HKT": "+8",
}  # fmt: skip
_AFTER_CLOCK = r"(?:[.,:](?P<fraction>\d+))?\s*(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?P<zone>[^\d].*)?"
_WITH_CLOCK = re.compile(
    r"(?P<day>.{5,}?)[\sT_,:-]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    + _AFTER_CLOCK
)
_WITH_BARE_CLOCK = re.compile(
    r"(?P<day>\d{8}|[\d./-]{6,10}(?=[ T]))[ T-]?"
    r"(?P<hour>\d\d??)[.h]?(?P<minute>\d\d)(?:\.?(?P<second>\d\d)(?P<milli>\d{3})?)?" + _AFTER_CLOCK
)
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d(\d{3})?)?")


class AmbiguousDateError(ValueError):
    """The date reads differently day first and month first."""


def parse_stamp(text: str, order: str | None) -> date | datetime:
    """Read a date, or a time with or without a zone. Raises ValueError."""
    day, clock = split_stamp(text)
    if isinstance(day, str):
        day = parse_day(day, order)
    return day if clock is None else datetime.combine(day, clock)


def split_stamp(text: str) -> tuple[str | date, time | None]:
    """Part the day, still as text where its order may be in doubt, from the time of day."""
    text = unwrapped(text)
    if len(text) > 80:
        raise ValueError("too long for a time")
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,}(\.\d+)?|\d\.\d+[eE]\+?\d\d?", text, re.ASCII):
        if not _COMPACT.fullmatch(text):
            return _split_number(text)
    elif text.endswith(" 0"):  # a time of 000000 that a spreadsheet took for a number
        return text[:-2], time()
    match = _WITH_CLOCK.fullmatch(text) or _WITH_BARE_CLOCK.fullmatch(text)
    if match is None:
        return text, None
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12:
            raise ValueError("not an hour of a half day")
        hour = hour % 12 + (12 if match["half"] in "Pp" else 0)
    fraction = match["fraction"] or match.groupdict().get("milli") or ""
    zone = _zone(match["zone"]) if match["zone"] else None
    seconds = int(match["second"] or 0)
    return match["day"], time(
        hour, int(match["minute"]), seconds, int(fraction[:6].ljust(6, "0")), zone
    )


def unwrapped(cell: str) -> str:
    """Drop the marks with which a spreadsheet keeps a cell as text."""
    return cell.strip().removeprefix("=").strip("\"'\ufeff\u200b\u200e\u200f").strip()


def parse_day(text: str, order: str | None) -> date:
    found = readings(text)
    if "" in found:
        return found[""]
    if order in found:
        return found[order]
    if order is None and found:
        # With no order known, only a date that has one reading can be taken.
        if len(set(found.values())) > 1:
            raise AmbiguousDateError(text)
        return next(iter(found.values()))
    raise ValueError("not a date")


@lru_cache(maxsize=4096)
def readings(text: str) -> dict[str, date]:
    """The date under each order that fits. The key is "" where the spelling leaves no doubt."""
    tokens = [token for token in _TOKEN.findall(text.lower()) if not _FILLER.fullmatch(token)]
    if len(tokens) == 1 and len(digits := tokens[0]) in (6, 8) and digits.isdigit():
        if len(digits) == 8 and (day := _day(digits[:4], digits[4:6], digits[6:])):
            return {"": day}
        tokens = [digits[:2], digits[2:4], digits[4:]]
    if len(tokens) != 3:
        return {}
    first, second, third = tokens
    if len(first) == 4 and first.isdigit():
        options = {"": _day(first, second, third)}
    elif not first.isdigit():
        options = {"": _day(third, first, second)}
    elif not second.isdigit():
        options = {"": _day(third, second, first)}
    else:
        options = {
            "dmy": _day(third, second, first),
            "mdy": _day(third, first, second),
            "ymd": _day(first, second, third) if len(first) == 2 else None,
        }
    return {order: day for order, day in options.items() if day}


def parse_any_month(text: str, order: str | None = None) -> str:
    """Read 2019-01, 201901, 01/2019, Jan19, F19, or any date in the month. Raises ValueError."""
    tokens = _TOKEN.findall(unwrapped(text).lower())
    if len(tokens) == 1 and re.fullmatch(r"(19|20)\d{4}", tokens[0]):
        tokens = [tokens[0][:4], tokens[0][4:]]
    if len(tokens) != 2 or len(tokens[0]) == 5:
        day, _ = split_stamp(text)
        found = readings(day) if isinstance(day, str) else {"": day}
        months = {
            each.isoformat()[:7] for key, each in found.items() if order in (None, key) or not key
        }
        if len(months) > 1:
            raise AmbiguousDateError(text)
        return parse_month(months.pop() if months else "")
    year, month = tokens if re.fullmatch(r"\d{4}", tokens[0]) else reversed(tokens)
    if len(month) == 1 and month in _FUTURES_LETTERS:
        month = str(_FUTURES_LETTERS.index(month) + 1)
    elif month.isdigit() and len(year) != 4:
        raise ValueError("either number could be the month")
    first = _day(year, month, "1")
    return parse_month(first.isoformat()[:7] if first else "")


class DateOrderVote:
    """Gathers from a file's dates whether the day, the month or the year comes first."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._lines: dict[str, int] = {}  # the first line of each date whose order matters

    def add(self, lines: Iterable[int], stamps: Iterable[str]) -> None:
        for line, stamp in zip(lines, stamps, strict=True):
            if stamp[4:5] == "-" and stamp[:4].isdigit():
                continue
            with suppress(ValueError):
                day, _ = split_stamp(stamp)
                if isinstance(day, str) and (found := readings(day)) and "" not in found:
                    self._lines.setdefault(day, line)

    @property
    def is_open(self) -> bool:
        return len(self._leaders()) > 1

    def result(self) -> str | None:
        """The order, or None where no date needs one."""
        leaders = self._leaders()
        if len(leaders) > 1:
            example = next(day for day in self._lines if self._differs(day, leaders))
            words = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
            raise InputError(
                f"{self._source} line {self._lines[example]}: every date, such as "
                f"{quoted(example)}, fits both {words[leaders[0]]} and {words[leaders[1]]}; "
                f"give --date-order {leaders[0]} or {leaders[1]}"
            )
        if leaders and leaders[0] != "ymd":
            self._refuse_mixture(leaders[0], "mdy" if leaders[0] == "dmy" else "dmy")
        return leaders[0] if leaders else None

    def _leaders(self) -> list[str]:
        found = list(map(readings, self._lines))
        days = {order: [each[order] for each in found if order in each] for order in DATE_ORDERS}
        most = max(map(len, days.values()))
        leaders = [order for order in DATE_ORDERS if most and len(days[order]) == most]
        if "ymd" in leaders and len(leaders) > 1:
            # Taking the day for the year makes each step from row to row a year long.
            year_first, year_last = (
                _travel(days["ymd"]),
                min(_travel(days[o]) for o in leaders[:-1]),
            )
            if year_last * 3 < year_first:
                leaders.remove("ymd")
            elif year_first * 30 < year_last:
                leaders = ["ymd"]
        if not any(self._differs(day, leaders) for day in self._lines):
            return leaders[:1]
        return leaders

    @staticmethod
    def _differs(day: str, orders: list[str]) -> bool:
        return len({readings(day).get(order) for order in orders}) > 1

    def _refuse_mixture(self, order: str, rival: str) -> None:
        """A few misfits are bad rows. Many mean that the dates which fit both cannot be trusted."""
        fits = {day: readings(day).keys() & {order, rival} for day in self._lines}
        ours = [day for day, orders in fits.items() if orders == {order}]
        theirs = [day for day, orders in fits.items() if orders == {rival}]
        if ours and theirs and len(theirs) >= (len(ours) if len(theirs) == 1 else 0.05 * len(ours)):
            raise InputError(
                f"{self._source} line {self._lines[theirs[0]]}: {quoted(theirs[0])} is {rival}, "
                f"but {quoted(ours[0])} on line {self._lines[ours[0]]} is {order}; write the "
                "dates one way, or give --date-order to skip the others"
            )


def _travel(days: list[date]) -> int:
    return sum(abs((later - earlier).days) for earlier, later in pairwise(days))


def _day(year: str, month: str, day: str) -> date | None:
    if not (year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2):
        return None
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if number < _CENTURY_PIVOT else 1900
        found = date(number, int(month) if month.isdigit() else _MONTHS[fold(month)], int(day))
    except (ValueError, KeyError, OverflowError):
        return None
    return found if found.year in YEARS else None


def _split_number(text: str) -> tuple[date, time | None]:
    """An epoch time, or a spreadsheet's count of days."""
    number = Decimal(text.replace(",", "."))
    if number >= 100_000:
        if "e" in text.lower() and len(number.as_tuple().digits) < 9:
            raise ValueError("a spreadsheet has rounded this time")
        moment = parse_time(format(number, "f"))
        if not isinstance(moment, datetime) or moment.year not in YEARS:
            raise ValueError("not an epoch time")
        return moment.date(), moment.time().replace(tzinfo=UTC)
    if not 20_000 < number < 80_000:
        raise ValueError("not a spreadsheet date")
    # A count of days with few decimals is not good to the millisecond.
    per_second = 1000 if -int(number.as_tuple().exponent) > 8 else 1
    moment = _SPREADSHEET_EPOCH + timedelta(
        seconds=round(number * 86_400 * per_second) / per_second
    )
    return moment.date(), moment.time() if number % 1 else None


@lru_cache(maxsize=256)
def _zone(text: str) -> tzinfo:
    # After an offset may come the zone's name again, as in `+0100 (British Summer Time)`.
    name = re.sub(r"(?<=[\dZ])\s*(\(.*\)|\[.*\]|\s[A-Z]{3,4})$", "", text.strip())
    letters = name.upper()
    if letters in _ZONE_LETTERS:
        return parse_zone(_ZONE_LETTERS[letters])
    if not re.fullmatch(r"UTC|GMT|Z|(UTC|GMT)?\s*[+-][\d:]+|[A-Z]+/[A-Z_/]+", letters):
        raise ValueError("not a zone")
    return parse_zone(name)
