"""The guards' findings as snapshots and summaries hold them."""

from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import msgspec

from rules.prices.price_guard import PriceGuard
from rules.prices.price_range import PriceRange, Print
from rules.prices.runs import Findings
from rules.rulebook.hours import Session
from rules.values.decimals import decimal_or_none
from streams.events.journal import GuardMemory, TrackedPrices

_History = tuple[Findings, tuple[Print, ...]]


def saved_history(guard: PriceGuard) -> Any:
    """Nested lists, so a change to the fields of these types needs a new snapshot version."""
    return msgspec.to_builtins(guard.history())


def restored_guards(
    saved: Mapping[str, Any], session: Session
) -> tuple[dict[str, GuardMemory], dict[str, _History]]:
    """A session's snapshot gives, by key, the memory of earlier sessions and this one's history."""
    if "lanes" in saved:
        both = {key: _from_version_1(one, session) for key, one in saved["lanes"].items()}
        return {key: both[key][0] for key in both}, {key: both[key][1] for key in both}
    memory = {key: GuardMemory.model_validate(one) for key, one in saved["memory"].items()}
    return memory, msgspec.convert(saved["guards"], dict[str, _History])


def _from_version_1(saved: Mapping[str, Any], session: Session) -> tuple[GuardMemory, _History]:
    """The ticks that were waiting are judged again, as is a first tick that nothing had tested."""
    waiting = [saved["unchecked"]] if saved["unchecked"] else []
    last, accepted = None if waiting else decimal_or_none(saved["last"]), None
    if last and saved["high"]:
        reference = decimal_or_none(saved["reference"])
        accepted = PriceRange(
            Decimal(saved["low"]),
            Decimal(saved["high"]),
            last,
            datetime.fromisoformat(saved["latest_at"]),
            reference,
            datetime.fromisoformat(saved["reference_at"]) if reference else None,
        )
    ticks = msgspec.convert([*waiting, *saved["suspects"]], tuple[Print, ...])
    memory = GuardMemory(last=last, previous_reference=saved["previous_reference"])
    return memory, (Findings(accepted), tuple(tick for tick in ticks if tick.at >= session.opens))


def tracked_prices(accepted: PriceRange, with_doubted: PriceRange | None = None) -> TrackedPrices:
    def figures(prices: PriceRange) -> tuple[Decimal | None, ...]:
        return prices.high, prices.low, prices.reference

    differs = with_doubted is not None and figures(with_doubted) != figures(accepted)
    return TrackedPrices.model_construct(
        high=accepted.high,
        low=accepted.low,
        reference=accepted.reference,
        reference_at=accepted.reference_at and accepted.reference_at.astimezone(UTC),
        unconfirmed=tracked_prices(with_doubted) if with_doubted and differs else None,
    )


def findings_of(tracked: TrackedPrices, last: Decimal, closes: datetime) -> Findings:
    """What had been found when a session closed with these prices."""

    def restored(prices: TrackedPrices) -> PriceRange:
        at = prices.reference_at
        return PriceRange(prices.low, prices.high, last, at or closes, prices.reference, at)

    doubted = restored(tracked.unconfirmed) if tracked.unconfirmed else None
    return Findings(restored(tracked), doubted)
