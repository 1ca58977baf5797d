"""Text without the marks that change only its look."""

import unicodedata

_NO_VALUE = frozenset(["", "-", "--", "nan", "nat", "na", "n/a", "#n/a", "<na>", "null", "none"])


def fold(name: str) -> str:
    """Drop case, accents, spaces and punctuation, so `<CLOSE>` and ` Clôture` are plain words."""
    plain = name[:1000].casefold().replace("\N{LATIN SMALL LETTER DOTLESS I}", "i")
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", plain)))


def unwrapped(cell: str) -> str:
    """A cell in plain digits and spaces, without the marks that make a spreadsheet keep it text."""
    plain = unicodedata.normalize("NFKC", cell).strip()
    return plain.removeprefix("=").strip("\"'\x00\ufeff\u200b\u200e\u200f").strip()


def is_missing(value: object) -> bool:
    """Whether a value is one of the usual ways to say that there is none."""
    if isinstance(value, str):
        return value.strip().lower() in _NO_VALUE
    return value is None or value != value
