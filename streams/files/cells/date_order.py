"""Whether a file puts the day, the month or the year first."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from itertools import pairwise

from rules.errors import InputError, quoted
from streams.files.options import DATE_ORDERS
from streams.ticks.spellings.dates import readings, split_stamp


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
        if leaders and leaders[0] != "ymd":
            self._refuse_mixture(leaders[0], "mdy" if leaders[0] == "dmy" else "dmy")
        if len(leaders) > 1:
            example = next(day for day in self._lines if self._differs(day, leaders))
            words = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
            raise InputError(
                f"{self._source} line {self._lines[example]}: every date, such as "
                f"{quoted(example)}, fits both {words[leaders[0]]} and {words[leaders[1]]}; "
                f"give --date-order {leaders[0]} or {leaders[1]}"
            )
        return leaders[0] if leaders else None

    def unless_contradicted(self, given: str) -> str:
        """A few dates that do not fit are bad rows. With many, it was meant for another file."""
        found = list(map(readings, self._lines))
        misfits = sum(given not in each for each in found)
        leaders = self._leaders() if misfits >= max(2, len(found) / 5) else []
        is_plain = len(leaders) == 1 and all(leaders[0] in each for each in found)
        return leaders[0] if is_plain else given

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
