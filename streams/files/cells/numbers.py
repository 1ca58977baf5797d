"""The decimal mark of a file, and whole columns of its numbers."""

import re
from collections.abc import Iterable, Sequence

from rules.errors import InputError, quoted
from streams.ticks.spellings.numbers import OTHER_MARK, marks_that_fit

_GROUPED_COLUMN = {
    mark: re.compile(rf"(?:(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d+)(?:[{mark}]\d+)?\n)*+")
    for mark, other in OTHER_MARK.items()
}


def with_points(cells: Sequence[str], mark: str | None) -> Sequence[str]:
    """A column with no thousands marks, and points for decimals. Raises ValueError if in doubt."""
    if mark == "." and "," not in "".join(cells):
        return cells
    column = "\n".join(cells)
    if mark is None:
        if "." in column or "," in column:
            raise ValueError("the decimal mark is not known")
        return cells
    if OTHER_MARK[mark] in column and not _GROUPED_COLUMN[mark].fullmatch(column + "\n"):
        raise ValueError("some mark is not between thousands")
    plain = column.replace(OTHER_MARK[mark], "").replace(mark, ".").split("\n")
    if len(plain) != len(cells):
        raise ValueError("some cell has a line break")
    return plain


class DecimalMarkVote:
    """Gathers from a file's numbers whether a point or a comma marks the decimals."""

    def __init__(self, source: str, point_is_usual: bool) -> None:
        self._source = source
        self._point_is_usual = point_is_usual
        self._votes = {".": 0.0, ",": 0.0}
        self._unclear: tuple[int, str] | None = None

    def add(self, lines: Iterable[int], cells: Sequence[str]) -> None:
        for line, cell in zip(lines, cells, strict=True):
            if "." not in cell and "," not in cell:
                continue
            marks = marks_that_fit(cell)
            if len(marks) == 1:
                self._votes[marks[0]] += 1
            elif marks and self._point_is_usual and "." in cell:
                self._votes["."] += 0.5
            elif marks:
                self._unclear = self._unclear or (line, cell)

    @property
    def is_clear(self) -> bool:
        return abs(self._votes["."] - self._votes[","]) > 100

    @property
    def is_open(self) -> bool:
        return self._unclear is not None and self._votes["."] == self._votes[","]

    def result(self) -> str | None:
        """The mark, or None where no number shows or needs one."""
        if self._votes["."] != self._votes[","]:
            return max(self._votes, key=self._votes.__getitem__)
        if self._unclear:
            line, cell = self._unclear
            raise InputError(
                f"{self._source} line {line}: {quoted(cell)} may or may not be thousands, and no "
                'other number tells; give --decimal-mark "." or ","'
            )
        return "." if self._point_is_usual else None
