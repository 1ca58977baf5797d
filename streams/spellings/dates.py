"""One date, time or month as people write it."""

import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache

from rules.values.months import parse_month
from streams.spellings.text import fold, unwrapped
from streams.spellings.zones import stated_zone

Stamp = date | datetime

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
YEARS = range(1900, 2200)

_CENTURY_PIVOT = 69  # as POSIX has it: 68 is 2068, and 69 is 1969
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = range(20_000, 80_000)  # 1954 to 2119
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
_AFTER_CLOCK = (
    r"(?:(?:[.,:]| (?=\d{3}))(?P<fraction>\d+))?"
    r"\s*(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?P<zone>[^\d].*)?"
)
_WITH_CLOCK = re.compile(
    r"(?P<day>.{5,}?)(?:[\sT_,:-]+|(?<=\d)D)"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?" + _AFTER_CLOCK
)
_WITH_BARE_CLOCK = re.compile(
    r"(?P<day>\d{8}|[\d./-]{6,10}(?=[ T_])|\d{4}-\d\d-\d\d|\d\d-[A-Za-z]{3}-\d+(?= ))[ T_-]?"
    r"(?P<hour>\d\d??)[.h]?(?P<minute>\d\d)(?:\.?(?P<second>\d\d)(?P<milli>\d{3}|\d{6}|\d{9})?)?"
    + _AFTER_CLOCK
)
# Data frames write 20100401.0, and give a date a midnight although the time has its own column.
# They may write that time as a span from midnight: 0 days 08:00:00.
_PADDING = re.compile(r"(?<=^\d{8})\.0(?!\S)|[T ]00:00(:00)?(\.0+)?(?= \d)|(?<= )0(D| days )")
_YEAR_AFTER_CLOCK = re.compile(r"( \d\d:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$")  # as Java writes
COMPACT_TIME = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d(\d{3})?)?")


class AmbiguousDateError(ValueError):
    """The date reads differently day first and month first."""


def day_of(stamp: Stamp) -> date:
    """As written, in whatever zone."""
    return stamp.date() if isinstance(stamp, datetime) else stamp


def parse_stamp(text: str, order: str | None) -> Stamp:
    """Read a date, or a time with or without a zone. Raises ValueError."""
    day, clock = split_stamp(text)
    if isinstance(day, str):
        day = parse_day(day, order)
    return day if clock is None else datetime.combine(day, clock)


def split_stamp(text: str) -> tuple[str | date, time | None]:
    """Part the day, still as text where its order may be unclear, from the time of day."""
    text = _PADDING.sub("", unwrapped(text))
    if len(text) > 80:
        raise ValueError("too long for a time")
    text = _YEAR_AFTER_CLOCK.sub(r" \2\1", text)
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,}(\.\d+)?|\d\.\d+[eE]\+?\d\d?", text, re.ASCII):
        if not COMPACT_TIME.fullmatch(text):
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
    if fraction and match["second"] is None:
        raise ValueError("minutes and seconds with no hour")
    zone = stated_zone(match["zone"]) if match["zone"] else None
    seconds = int(match["second"] or 0)
    return match["day"], time(
        hour, int(match["minute"]), seconds, int(fraction[:6].ljust(6, "0")), zone
    )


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
    if len(tokens) == 1 and len(text) == 5 and text.isdecimal() and int(text) in _SPREADSHEET_DAYS:
        return {"": _SPREADSHEET_EPOCH.date() + timedelta(days=int(text))}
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


def from_epoch(number: int | Decimal) -> datetime:
    """The unit shows in the size: from 1973 on, no two units overlap. Raises ValueError."""
    if not 10**8 <= number < 10**20:
        raise ValueError("not an epoch time")
    if number < 10**11:
        microseconds = number * 10**6
    elif number < 10**14:
        microseconds = number * 1000
    else:
        microseconds = number if number < 10**17 else number // 1000
    return EPOCH + timedelta(microseconds=int(microseconds))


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
        if (moment := from_epoch(number)).year not in YEARS:
            raise ValueError("not an epoch time")
        return moment.date(), moment.timetz()
    if int(number) not in _SPREADSHEET_DAYS:
        raise ValueError("not a spreadsheet date")
    # A count of days with few decimals is not good to the millisecond.
    per_second = 1000 if -int(number.as_tuple().exponent) > 8 else 1
    moment = _SPREADSHEET_EPOCH + timedelta(
        seconds=round(number * 86_400 * per_second) / per_second
    )
    return moment.date(), moment.time() if number % 1 else None
