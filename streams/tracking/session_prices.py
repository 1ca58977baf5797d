"""One session's guards, and what they have found as the journal holds it."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

from rules.prices.price_guard import GuardState, PriceGuard, Report
from rules.prices.price_range import PriceRange
from rules.rulebook.guard_settings import Guards
from rules.rulebook.hours import Session
from streams.events.journal import GuardMemory, TrackedPrices

_NO_MEMORY = GuardMemory.model_construct()


class SessionGuards(dict[str, PriceGuard]):
    """A guard for each month, or for the spot, made when it is first asked for."""

    def __init__(
        self, settings: Guards, session: Session, memory: Mapping[str, GuardMemory], report: Report
    ) -> None:
        self._settings = settings
        self._session = session
        self._memory = memory
        self._report = report

    def __missing__(self, key: str) -> PriceGuard:
        memory = self._memory.get(key, _NO_MEMORY)
        self.resume({key: GuardState(opening=memory.last, previous=memory.previous_reference)})
        return self[key]

    def states(self) -> dict[str, GuardState]:
        return {key: guard.state() for key, guard in self.items()}

    def resume(self, states: Mapping[str, GuardState]) -> None:
        for key, state in states.items():
            self[key] = PriceGuard(self._settings, self._session, state, self._report)

    def close(self) -> tuple[dict[str, TrackedPrices], dict[str, GuardMemory]]:
        """The session's prices, and what to carry into the next. More ticks may follow."""
        prices, memory = {}, dict(self._memory)
        for key, guard in self.items():
            accepted, with_doubted = guard.close()
            if accepted:
                prices[key] = tracked_prices(accepted, with_doubted)
                memory[key] = GuardMemory.model_construct(
                    last=accepted.last,
                    previous_reference=accepted.reference or guard.state().previous,
                )
        return prices, memory


def tracked_prices(accepted: PriceRange, with_doubted: PriceRange | None = None) -> TrackedPrices:
    figures = _figures(accepted)
    doubted = _figures(with_doubted) if with_doubted else figures
    is_in_doubt = any(doubted[name] != figures[name] for name in ("high", "low", "reference"))
    return TrackedPrices.model_construct(
        **figures,
        unconfirmed=TrackedPrices.model_construct(**doubted) if is_in_doubt else None,
        first=None if accepted.first == (accepted.low, accepted.high) else accepted.first,
        steps=accepted.steps,
        outliers=accepted.outliers,
    )


def _figures(prices: PriceRange) -> dict[str, Any]:
    return {
        "high": prices.high,
        "low": prices.low,
        "reference": prices.reference,
        "reference_at": prices.reference_at and prices.reference_at.astimezone(UTC),
    }
