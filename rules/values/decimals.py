"""Prices and strikes as exact decimals."""

import re
from decimal import Context, Decimal

from rules.errors import InputError, quoted

MAX_WHOLE_DIGITS = 12
MAX_DECIMAL_PLACES = 28

# Wide enough that sums and products of two numbers within the limits are never rounded.
EXACT = Context(prec=2 * (MAX_WHOLE_DIGITS + MAX_DECIMAL_PLACES) + 2)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?0*\d{1,3})?", re.ASCII)
_USUAL_NUMBER = re.compile(rf"[0-9]{{1,{MAX_WHOLE_DIGITS}}}(\.[0-9]{{1,{MAX_DECIMAL_PLACES}}})?")
_MAX_CHARACTERS = 64


def parse_decimal(value: object, name: str = "price") -> Decimal:
    """Read a finite number. A float is taken as its shortest spelling, so 8.2 stays 8.2."""
    if type(value) is str and _USUAL_NUMBER.fullmatch(value):
        return Decimal(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise InputError(f"{name} {quoted(value)} is not a number")
    spelled = str(value).strip()
    if len(spelled) <= _MAX_CHARACTERS:
        if not _NUMBER.fullmatch(spelled):
            raise InputError(f"{name} {quoted(value)} is not a number")
        number = Decimal(spelled)
        if number.adjusted() < MAX_WHOLE_DIGITS and _places(number) <= MAX_DECIMAL_PLACES:
            return number
    raise InputError(
        f"{name} {quoted(value)} has too many digits: the limit is {MAX_WHOLE_DIGITS} before "
        f"the point and {MAX_DECIMAL_PLACES} after"
    )


def parse_price(value: object, name: str = "price") -> Decimal:
    """Read a price or a strike, which is above zero."""
    number = parse_decimal(value, name)
    if number <= 0:
        raise InputError(f"{name} {quoted(value)} is not above zero")
    return number


def mid(bid: Decimal, ask: Decimal) -> Decimal:
    return parse_price(EXACT.divide(EXACT.add(bid, ask), 2), "mid")


def plain(number: Decimal) -> str:
    """Spell a decimal with no exponent and no trailing zeros, so 10 and 10.00 are one series."""
    spelled = str(number)  # several times faster than format, and seldom has an exponent
    if "E" in spelled:
        spelled = format(number, "f")
    return spelled.rstrip("0").rstrip(".") if "." in spelled else spelled


def plain_or_none(number: Decimal | None) -> str | None:
    return None if number is None else plain(number)


def decimal_or_none(spelled: str | None) -> Decimal | None:
    return None if spelled is None else Decimal(spelled)


def _places(number: Decimal) -> int:
    return -int(number.as_tuple().exponent)
