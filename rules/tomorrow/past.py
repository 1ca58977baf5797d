"""What the closes so far hand on to the next one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.prices.references import SPOT, LastReference
from rules.values.series import suffix_after

# A missed corporate action can be sent for so many sessions after its ex-date.
LATE_SESSIONS = 20
# A month that has gone this long without a price is no guide to its next one.
_PRICE_MEMORY = timedelta(days=45)


class PastAdjustment(NamedTuple):
    effective_date: date
    ex_date: date
    ratio: Decimal
    ruling_id: str


@dataclass(frozen=True)
class Past:
    """`references` are the last that were accepted, after any adjustment.

    `spot_closes` are those of the recent sessions, as they traded. `doubted` has the references of
    the closes that were held for a move since the last one that listed.
    """

    references: Mapping[str, LastReference] = field(default_factory=dict)
    spot_closes: tuple[LastReference, ...] = ()
    doubted: tuple[Mapping[str, Decimal], ...] = ()
    adjustments: tuple[PastAdjustment, ...] = ()

    def id_suffix(self, day: date = date.max) -> str:
        """That of the standard series on a day."""
        ex_dates = [past.ex_date for past in self.adjustments if past.effective_date <= day]
        return suffix_after(ex_dates[-1]) if ex_dates else ""

    def after_listing(
        self, day: date, traded: Mapping[str, Decimal], accepted: Mapping[str, Decimal]
    ) -> "Past":
        if not accepted:
            return self
        recent = {k: last for k, last in self.references.items() if day - last.day < _PRICE_MEMORY}
        spot = (LastReference(traded[SPOT], day),) if SPOT in traded else ()
        return Past(
            recent | {key: LastReference(price, day) for key, price in accepted.items()},
            (*self.spot_closes, *spot)[-LATE_SESSIONS - 2 :],
            (),
            self.adjustments,
        )

    def after_doubt(self, references: Mapping[str, Decimal]) -> "Past":
        return replace(self, doubted=(*self.doubted, references)[:LATE_SESSIONS])

    def after_adjustment(self, adjustment: PastAdjustment) -> "Past":
        return replace(self, adjustments=(*self.adjustments, adjustment))
