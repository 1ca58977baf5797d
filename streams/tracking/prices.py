"""One run of prices: an underlying itself, or one month of it."""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from rules.decimals import decimal_or_none, plain, plain_or_none
from rules.guard_settings import Guards
from rules.guards import Print, SpikeFilter, is_bar_outlier, is_jump
from rules.product import Session
from streams.events.journal import GuardMemory, TrackedPrices
from streams.ticks.batch import Bar

# Called with a tick, a reason and a sentence.
Report = Callable[[Print, str, str], None]


class PriceTracker:
    """Keeps the session's high, low and reference of the prices that pass the guards."""

    def __init__(self, guards: Guards, session: Session, report: Report) -> None:
        self._guards = guards
        self._report = report
        self.spikes = SpikeFilter(guards, self._accept, self._reject)
        self.previous_reference: Decimal | None = None
        # No two prices within this fraction of a third are a spike to each other, with room to
        # spare for the rounding of floats.
        self.calm_band = 0.9 * float(guards.spike / (2 + guards.spike))
        # The first price ever had nothing to be tested against, until a second one agrees.
        self._unchecked: Print | None = None
        self._is_first = True
        self.start(session)

    def start(self, session: Session) -> None:
        self.session = session
        self.high: Decimal | None = None
        self.low: Decimal | None = None
        self.reference: Decimal | None = None
        self.reference_at = self.latest_at = session.opens

    def take_bar(self, close: Print, bar: Bar) -> None:
        """A bar skips the spike test."""
        for name, price in zip(bar._fields, bar, strict=True):
            if price is None:
                continue
            if is_bar_outlier(price, close.price, self.previous_reference, self._guards):
                detail = f"{name} {plain(price)} is far from the close {plain(close.price)}"
                self._report(close, "bar_outlier", f"{detail}, and is left out")
            else:
                self._widen(price)
        self._unchecked, self._is_first = None, False
        self.spikes.last = close.price
        self._accept(close)

    def pass_through(self, at: datetime, price: Decimal, extremes: Iterable[Decimal]) -> None:
        """Take the last and the extremes of a run of ticks, known to be in order and no spikes."""
        for extreme in extremes:
            self._widen(extreme)
        self.spikes.last, self.latest_at = price, at
        if at <= self.session.reference_at:
            self.reference, self.reference_at = price, at

    def close(self) -> TrackedPrices | None:
        """Ticks that are still unconfirmed do not count, but they may confirm tomorrow's."""
        self.spikes.end_session()
        self._unchecked = None
        self.previous_reference = self.reference or self.previous_reference
        if self.high is None or self.low is None:
            return None
        return TrackedPrices.model_construct(high=self.high, low=self.low, reference=self.reference)

    def memory(self) -> GuardMemory:
        return GuardMemory.model_construct(
            last=self.spikes.last,
            previous_reference=self.previous_reference,
            suspects=tuple((suspect.at, suspect.price) for suspect in self.spikes.suspects),
        )

    def remember(self, memory: GuardMemory) -> None:
        self.spikes.last = memory.last
        self.spikes.suspects = [Print(at, price) for at, price in memory.suspects]
        self.previous_reference = memory.previous_reference
        self._is_first = memory.last is None

    @property
    def is_settled(self) -> bool:
        """Whether a price between the low and the high, and near the last, would just count."""
        return self.high is not None and not self.spikes.suspects and self._unchecked is None

    def _accept(self, tick: Print) -> None:
        if tick.at < self.session.opens:
            return
        first, self._unchecked = self._unchecked, tick if self._is_first else None
        self._is_first = False
        if first and is_jump(tick.price, first.price, self._guards):
            self.start(self.session)
            self._reject(first)
        self._widen(tick.price)
        self.latest_at = max(self.latest_at, tick.at)
        if self.reference_at <= tick.at <= self.session.reference_at:
            self.reference, self.reference_at = tick.price, tick.at

    def _reject(self, tick: Print) -> None:
        if tick.at >= self.session.opens:
            detail = (
                f"price {plain(tick.price)} is far from its neighbours, which did not confirm it"
            )
            self._report(tick, "spike", detail)

    def _widen(self, price: Decimal) -> None:
        if self.high is None or price > self.high:
            self.high = price
        if self.low is None or price < self.low:
            self.low = price

    def snapshot(self) -> dict[str, Any]:
        return {
            "high": plain_or_none(self.high),
            "low": plain_or_none(self.low),
            "reference": plain_or_none(self.reference),
            "reference_at": self.reference_at.isoformat(),
            "latest_at": self.latest_at.isoformat(),
            "last": plain_or_none(self.spikes.last),
            "previous_reference": plain_or_none(self.previous_reference),
            "suspects": list(map(_saved, self.spikes.suspects)),
            "unchecked": self._unchecked and _saved(self._unchecked),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.high = decimal_or_none(saved["high"])
        self.low = decimal_or_none(saved["low"])
        self.reference = decimal_or_none(saved["reference"])
        self.reference_at = datetime.fromisoformat(saved["reference_at"])
        self.latest_at = datetime.fromisoformat(saved["latest_at"])
        self.spikes.last = decimal_or_none(saved["last"])
        self.previous_reference = decimal_or_none(saved["previous_reference"])
        self.spikes.suspects = list(map(_restored, saved["suspects"]))
        self._unchecked = saved["unchecked"] and _restored(saved["unchecked"])
        self._is_first = self.spikes.last is None


def _saved(tick: Print) -> list[Any]:
    return [tick.at.isoformat(), plain(tick.price), tick.source, tick.place]


def _restored(saved: list[Any]) -> Print:
    return Print(datetime.fromisoformat(saved[0]), Decimal(saved[1]), saved[2], saved[3])
