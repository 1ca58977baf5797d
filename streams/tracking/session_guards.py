"""One session's guards, and what they have found as the journal holds it."""

from collections.abc import Mapping
from datetime import UTC
from typing import Any

from rules.prices.guards import looks_fixed_point
from rules.prices.price_guard import GuardState, PriceGuard, Report
from rules.prices.price_range import PriceRange
from rules.prices.references import SPOT, is_month_in_reach
from rules.rulebook.hours import Session
from streams.events.journal import GuardMemory, TrackedPrices
from streams.tracking.recorder import Recorder

_NO_MEMORY = GuardMemory.model_construct()


class SessionGuards(dict[str, PriceGuard]):
    """A guard for each month, or for the spot, made when it is first asked for."""

    def __init__(
        self,
        recorder: Recorder,
        session: Session,
        memory: Mapping[str, GuardMemory],
        report: Report,
    ) -> None:
        self._recorder = recorder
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
            self[key] = PriceGuard(self._recorder.terms.guards, self._session, state, self._report)

    def summed_up(self) -> dict[str, Any]:
        """The fields of a summary that its ticks decide. More ticks may follow."""
        prices, memory = {}, dict(self._memory)
        for key, guard in self.items():
            accepted, with_doubted = guard.close()
            if accepted:
                prices[key] = tracked_prices(accepted, with_doubted)
                memory[key] = GuardMemory.model_construct(
                    last=accepted.last,
                    previous_reference=accepted.reference or guard.state().previous,
                )
        day, is_scale_known = self._session.day, self._recorder.settings.is_scale_known
        extremes = [price for found in prices.values() for price in (found.low, found.high)]
        return {
            "prices": prices,
            "memory": {k: memory[k] for k in memory if k == SPOT or is_month_in_reach(day, k)},
            "guards": {key: state.shortened() for key, state in self.states().items()},
            "looks_fixed_point": not is_scale_known and looks_fixed_point(extremes),
        }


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
