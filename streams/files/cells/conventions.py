"""What a file's cells show, taken together, of its date order and its decimal mark.

Cells come in parts, each with its line. A later part is read only if the earlier leave a doubt.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from itertools import pairwise

from rules.errors import InputError, quoted
from streams.files.options import DATE_ORDERS
from streams.spellings.dates import readings, split_stamp
from streams.spellings.numbers import marks_that_fit

Parts = Iterable[list[tuple[int, str]]]

_CLEAR_LEAD = 100
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def find_decimal_mark(parts: Parts, point_is_usual: bool) -> str | None:
    """None where no number shows or needs one."""
    lead, unclear = 0.0, None  # the point's lead over the comma, and a cell that fits both
    for part in filter(None, parts):
        for line, cell in part:
            marks = marks_that_fit(cell) if "." in cell or "," in cell else []
            if len(marks) == 1:
                lead += 1 if marks == ["."] else -1
            elif marks and point_is_usual and "." in cell:
                lead += 0.5
            elif marks:
                unclear = unclear or f"line {line}: {quoted(cell)}"
            if abs(lead) > _CLEAR_LEAD:
                break
        if lead or not unclear:
            break
    if unclear and not lead:
        raise InputError(
            f"{unclear} may or may not be thousands, and no other number tells; "
            'give --decimal-mark "." or ","'
        )
    return "," if lead < 0 else "." if lead or point_is_usual else None


def find_date_order(parts: Parts, given: str | None = None) -> str | None:
    """None where no date needs one."""
    lines: dict[str, int] = {}  # the first line of each date whose order matters
    leaders: list[str] = []
    for part in filter(None, parts):
        for line, stamp in part:
            if not (stamp[4:5] == "-" and stamp[:4].isdigit()):
                with suppress(ValueError):
                    day, _ = split_stamp(stamp)
                    if isinstance(day, str) and (found := readings(day)) and "" not in found:
                        lines.setdefault(day, line)
        if len(leaders := _likeliest_orders(lines)) <= 1 or given:
            break
    if given:
        # A few dates that do not fit are bad rows. With many, it was meant for another file.
        is_contradicted = sum(given not in readings(day) for day in lines) >= max(2, len(lines) / 5)
        is_plain = len(leaders) == 1 and all(leaders[0] in readings(day) for day in lines)
        return leaders[0] if is_contradicted and is_plain else given
    if leaders and leaders[0] != "ymd":
        _refuse_mixture(lines, leaders[0], "mdy" if leaders[0] == "dmy" else "dmy")
    if len(leaders) > 1:
        example, (first, second, *_) = next(day for day in lines if _differs(day, leaders)), leaders
        raise InputError(
            f"line {lines[example]}: every date, such as {quoted(example)}, fits both "
            f"{_ORDER_WORDS[first]} and {_ORDER_WORDS[second]}; "
            f"give --date-order {first} or {second}"
        )
    return leaders[0] if leaders else None


def _likeliest_orders(written: dict[str, int]) -> list[str]:
    found = list(map(readings, written))
    days = {order: [each[order] for each in found if order in each] for order in DATE_ORDERS}
    most = max(map(len, days.values()))
    leaders = [order for order in DATE_ORDERS if most and len(days[order]) == most]
    if "ymd" in leaders and len(leaders) > 1:
        # Taking the day for the year makes each step from row to row a year long.
        *year_last, year_first = (_travel(days[order]) for order in leaders)
        if min(year_last) * 3 < year_first:
            leaders.remove("ymd")
        elif year_first * 30 < min(year_last):
            leaders = ["ymd"]
    return leaders if any(_differs(day, leaders) for day in written) else leaders[:1]


def _differs(day: str, orders: list[str]) -> bool:
    return len({readings(day).get(order) for order in orders}) > 1


def _travel(days: list[date]) -> int:
    return sum(abs((later - earlier).days) for earlier, later in pairwise(days))


def _refuse_mixture(lines: dict[str, int], order: str, rival: str) -> None:
    """A few misfits are bad rows. Many mean that the dates which fit both cannot be trusted."""
    fits = {day: readings(day).keys() & {order, rival} for day in lines}
    ours = [day for day, orders in fits.items() if orders == {order}]
    theirs = [day for day, orders in fits.items() if orders == {rival}]
    if ours and theirs and len(theirs) >= (len(ours) if len(theirs) == 1 else 0.05 * len(ours)):
        raise InputError(
            f"line {lines[theirs[0]]}: {quoted(theirs[0])} is {rival}, but "
            f"{quoted(ours[0])} on line {lines[ours[0]]} is {order}; write the dates one way, or "
            "give --date-order to skip the others"
        )
