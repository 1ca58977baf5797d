"""Opens the track machine's snapshots and summaries of versions 1 and 2."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import msgspec

from rules.prices.price_guard import GuardState
from rules.prices.price_range import PriceRange, Print
from rules.prices.runs import Findings
from rules.prices.tick_times import EARLIEST
from rules.rulebook.hours import Session
from rules.rulebook.terms import Terms
from rules.values.decimals import decimal_or_none
from streams.events.journal import Summary, TrackedPrices

_MEMORY_KEYS = ("last", "previous_reference")


def upgraded_snapshot(saved: dict[str, Any], terms: Terms) -> dict[str, Any]:
    if "closed" in saved:
        return saved
    day, summary = date.fromisoformat(saved["session_date"]), saved.get("revisable")
    saved = {"is_live": False, "may_be_part": False, "memory": {}, "guards": {}, **saved}
    for key, lane in saved.get("lanes", {}).items():
        saved["memory"][key], saved["guards"][key] = _from_version_1(lane, terms.session(day))
    guards = {
        key: [*history, *map(saved["memory"].get(key, {}).get, _MEMORY_KEYS)]
        for key, history in saved["guards"].items()
    }
    closed = summary and {"summary": summary}
    if summary and summary["session_date"] == str(day):  # late prices had opened it again
        closed, guards = {"summary": summary, "late": [guards, EARLIEST.isoformat(), True]}, {}
        saved |= {"session_date": str(terms.calendar.after(day)), "has_ticks": False}
    return saved | {"guards": guards, "closed": closed}


def _from_version_1(lane: dict[str, Any], session: Session) -> tuple[dict[str, Any], Any]:
    """The ticks that were waiting are judged again, as is a first tick that nothing had tested."""
    waiting = [lane["unchecked"]] if lane["unchecked"] else []
    memory = {key: lane[key] for key in _MEMORY_KEYS} | ({"last": None} if waiting else {})
    accepted = None
    if memory["last"] and lane["high"]:
        reference = decimal_or_none(lane["reference"])
        accepted = PriceRange(
            Decimal(lane["low"]),
            Decimal(lane["high"]),
            Decimal(lane["last"]),
            datetime.fromisoformat(lane["latest_at"]),
            reference,
            datetime.fromisoformat(lane["reference_at"]) if reference else None,
        )
    ticks = msgspec.convert([*waiting, *lane["suspects"]], list[Print])
    history = Findings(accepted), [tick for tick in ticks if tick.at >= session.opens]
    return memory, msgspec.to_builtins(history)


def states_from_figures(summary: Summary, session: Session) -> dict[str, GuardState]:
    """For a summary that does not hold its guards."""

    def restored(key: str, prices: TrackedPrices) -> PriceRange:
        last = (key in summary.memory and summary.memory[key].last) or prices.high
        at = prices.reference_at
        return PriceRange(prices.low, prices.high, last, at or session.closes, prices.reference, at)

    states = {}
    for key, prices in summary.prices.items():
        doubted = restored(key, prices.unconfirmed) if prices.unconfirmed else None
        states[key] = GuardState(Findings(restored(key, prices), doubted))
    return states
