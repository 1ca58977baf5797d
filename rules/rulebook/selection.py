"""How a rulebook entry picks expiry months."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rules.errors import InputError, quoted
from rules.rulebook.schema import Entry
from rules.values.months import add_months, month_of_year, months_between

MAX_LIFETIME_MONTHS = 120

Cycle = Literal["jan", "feb", "mar"]
_FIRST_QUARTERLY = {"jan": 1, "feb": 2, "mar": 3}


def _known_months(given: Any) -> Any:
    is_list = isinstance(given, list | tuple) and len(given) > 0
    if given in ("every", "quarterly", "serial") or (
        is_list and all(type(month) is int and 1 <= month <= 12 for month in given)
    ):
        return given
    raise InputError(
        f'{quoted(given)} should be "every", "quarterly", "serial" or a list such as [6, 12]'
    )


class InMonths(Entry):
    """Months of the year. The quarterlies follow the contract's cycle; the rest are serials."""

    months: Annotated[str | tuple[int, ...], BeforeValidator(_known_months)] = "every"

    def has_month(self, expiry: str, cycle: Cycle) -> bool:
        month = month_of_year(expiry)
        if isinstance(self.months, tuple):
            return month in self.months
        is_quarterly = (month - _FIRST_QUARTERLY[cycle]) % 3 == 0
        return self.months == "every" or is_quarterly == (self.months == "quarterly")


class Selection(InMonths):
    """Those of the months with a lifetime of at most `within`, or the `nearest` few of them.

    Months with a lifetime of `after` or less are passed over, and do not count among the nearest.
    """

    after: int = Field(0, ge=0, lt=MAX_LIFETIME_MONTHS)
    within: int | None = Field(None, ge=1, le=MAX_LIFETIME_MONTHS)
    nearest: int | None = Field(None, ge=1, le=MAX_LIFETIME_MONTHS)

    @model_validator(mode="after")
    def _check_some_month_fits(self) -> Self:
        if self.within is not None and self.within <= self.after:
            raise InputError(f"no month is both after {self.after} and within {self.within}")
        return self

    def selects(self, expiry: str, front_month: str, cycle: Cycle) -> bool:
        lifetime = lifetime_of(expiry, front_month)
        if not self.has_month(expiry, cycle) or not self.after < lifetime <= (
            self.within or lifetime
        ):
            return False
        if self.nearest is None:
            return True
        months_to_it = (add_months(front_month, ahead) for ahead in range(self.after, lifetime))
        return sum(self.has_month(month, cycle) for month in months_to_it) <= self.nearest


def lifetime_of(expiry: str, front_month: str) -> int:
    """Months from the front month, which is 1."""
    return max(months_between(front_month, expiry), 0) + 1
