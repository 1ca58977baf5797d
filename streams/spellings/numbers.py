"""One number as people write it. It never passes through a float."""

import re

from rules.errors import InputError, quoted
from streams.spellings.text import unwrapped

_CURRENCY = re.compile(r"^(?:US\$|[$£€]|GB[PXp]|USD|EUR)\s*|\s*(?:[$£€p]|GB[PXp]|USD|EUR)$")
_SPACING = str.maketrans({"'": " ", "\u2019": " ", "\u2212": "-"})
OTHER_MARK = {".": ",", ",": "."}
# Groups are of three digits, or of two before the last, as in India.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([ {other}]\d{{3}})+|[1-9]\d?([ {other}]\d\d)+[ {other}]\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}


def with_point(text: str, mark: str | None, name: str) -> str:
    """The plain spelling. With no decimal `mark`, only a number that shows its own is read."""
    bare, marks = _bare(text), marks_that_fit(text)
    if not bare:
        raise InputError(f"{name} is empty")
    if not marks or not any(map(str.isdigit, bare)):
        raise InputError(f"{name} {quoted(text)} is not a number")
    if mark is None and len(marks) > 1 and ("." in bare or "," in bare):
        raise InputError(f"{name} {quoted(text)} may or may not be thousands; give --decimal-mark")
    mark = mark or marks[0]
    if mark not in marks:
        raise InputError(f'{name} {quoted(text)} is not a number with the decimal mark "{mark}"')
    return bare.replace(" ", "").replace(OTHER_MARK[mark], "").replace(mark, ".")


def marks_that_fit(text: str) -> list[str]:
    bare = _bare(text)
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(bare)]


def _bare(text: str) -> str:
    return _CURRENCY.sub("", " ".join(unwrapped(text).split())).translate(_SPACING)
