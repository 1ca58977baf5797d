"""What prices that came after a close have changed."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from rules.prices.holds import figure_name
from rules.prices.references import DayPrices, is_reference_old
from rules.rulebook.terms import Terms
from rules.values.decimals import plain_or_none


def changed_figures(terms: Terms, day: date, before: DayPrices, after: DayPrices) -> dict[str, str]:
    """A phrase for each, by a key that is the same for the same figure."""
    changes = _changes("", _figures(before), _figures(after))
    changes |= _changes("doubted ", before.unconfirmed, after.unconfirmed)
    if is_reference_old(terms, day, before) and not is_reference_old(terms, day, after):
        changes["age"] = "the reference from old to fresh"
    return changes


def _figures(prices: DayPrices) -> dict[str, Decimal | None]:
    return {"high": prices.high, "low": prices.low, **prices.references}


def _changes(
    kind: str, before: Mapping[str, Decimal | None], after: Mapping[str, Decimal | None]
) -> dict[str, str]:
    changes = {}
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            old, new = (plain_or_none(figures.get(key)) or "none" for figures in (before, after))
            changes[kind + key] = f"the {kind}{figure_name(key)} from {old} to {new}"
    return changes
