"""Time zones, as a user names one and as a time states its own."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from rules.errors import InputError, quoted, unknown

_PLACE_OF_ABBREVIATION = {
    "BST": "Europe/London",
    "CEST": "Europe/Paris",
    "EST": "America/New_York",
    "EDT": "America/New_York",
    "CST": "America/Chicago",
    "MST": "America/Denver",
}
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?):?([0-5]\d)?", re.ASCII | re.IGNORECASE)
_ZONE_LETTERS = {
    "BST": "+1", "WET": "+0", "WEST": "+1", "CET": "+1", "CEST": "+2", "MEZ": "+1", "MESZ": "+2",
    "EET": "+2", "EEST": "+3", "EST": "-5", "EDT": "-4", "CDT": "-5", "JST": "+9", "HKT": "+8",
}  # fmt: skip


def parse_zone(name: str) -> tzinfo:
    """Read an IANA zone such as Europe/London, or a fixed offset such as +01:00."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) < 24:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if place := _PLACE_OF_ABBREVIATION.get(name.upper()):
        raise InputError(
            f"--zone {quoted(name)} holds for only part of the year; give a place, such as "
            f"{place}, or a fixed offset"
        )
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(unknown("--zone", name, available_timezones())) from None


@lru_cache(maxsize=256)
def stated_zone(text: str) -> tzinfo:
    """What follows the clock in a time. Raises ValueError."""
    # After an offset may come the zone's name again, as in `+0100 (British Summer Time)`.
    name = re.sub(r"(?<=[\dZ])\s*(\(.*\)|\[.*\]|\s[A-Z]{3,4})$", "", text.strip())
    letters = name.upper()
    if letters in _ZONE_LETTERS:
        return parse_zone(_ZONE_LETTERS[letters])
    if not re.fullmatch(r"UTC|GMT|Z|(UTC|GMT)?\s*[+-][\d:]+|[A-Z]+/[A-Z_/]+", letters):
        raise ValueError("not a zone")
    return parse_zone(name)
