"""Numbers as people write them, and the decimal mark of a file. None passes through a float."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from rules.errors import InputError, quoted
from rules.values.decimals import parse_decimal
from streams.files.prices.vocabulary import unwrapped
from streams.ticks.values import scaled

_CURRENCY = re.compile(r"^(?:US\$|[$£€]|GB[PXp]|USD|EUR)\s*|\s*(?:[$£€p]|GB[PXp]|USD|EUR)$")
_SPACING = str.maketrans({"'": " ", "\u2019": " ", "\u2212": "-"})
_OTHER = {".": ",", ",": "."}
# Groups are of three digits, or of two before the last, as in India.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([ {other}]\d{{3}})+|[1-9]\d?([ {other}]\d\d)+[ {other}]\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_GROUPED_COLUMN = {
    mark: re.compile(rf"(?:(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d+)(?:[{mark}]\d+)?\n)*+")
    for mark, other in _OTHER.items()
}


def parse_number(cell: str, mark: str | None, name: str, scale: Decimal | None = None) -> Decimal:
    """With no `mark`, only a number that shows its own can be read."""
    bare = _bare(cell)
    if not bare:
        raise InputError(f"{name} is empty")
    marks = _marks_that_fit(bare)
    if mark is None and len(marks) > 1 and not bare.replace(" ", "").isdigit():
        raise InputError(f"{name} {quoted(cell)} may or may not be thousands; give --decimal-mark")
    if not marks or not any(map(str.isdigit, bare)):
        raise InputError(f"{name} {quoted(cell)} is not a number")
    mark = mark or marks[0]
    if mark not in marks:
        raise InputError(f'{name} {quoted(cell)} is not a number with the decimal mark "{mark}"')
    plain = bare.replace(" ", "").replace(_OTHER[mark], "").replace(mark, ".")
    return parse_decimal(scaled(plain, scale), name)


def parse_positive(cell: str, mark: str | None, name: str, scale: Decimal | None = None) -> Decimal:
    number = parse_number(cell, mark, name, scale)
    if number <= 0:
        raise InputError(f"{name} {quoted(cell)} is not above zero")
    return number


def with_points(cells: Sequence[str], mark: str | None) -> Sequence[str]:
    """A column with no thousands marks, and points for decimals. Raises ValueError if in doubt."""
    if mark == "." and "," not in "".join(cells):
        return cells
    column = "\n".join(cells)
    if mark is None:
        if "." in column or "," in column:
            raise ValueError("the decimal mark is not known")
        return cells
    if _OTHER[mark] in column and not _GROUPED_COLUMN[mark].fullmatch(column + "\n"):
        raise ValueError("some mark is not between thousands")
    plain = column.replace(_OTHER[mark], "").replace(mark, ".").split("\n")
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
            marks = _marks_that_fit(_bare(cell))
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


def _bare(cell: str) -> str:
    return _CURRENCY.sub("", unwrapped(cell)).translate(_SPACING)


def _marks_that_fit(bare: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(bare)]
