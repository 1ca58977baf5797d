"""Every series that a replay ever listed, as an exchange's record would have it."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from streams.events.series import Event, SeriesAdjusted, SeriesListed, SeriesWithdrawn


class ReplayedSeries(NamedTuple):
    """`strike` is the one it was listed with."""

    expiry: str
    strike: Decimal
    listed_on: date
    reason: str
    last_trading_day: date
    final_strike: Decimal
    final_lot_size: Decimal | None
    version: int = 0


def series_listed(events: Iterable[Event], adjusted_through: date) -> list[ReplayedSeries]:
    """Of one contract. A series that was withdrawn before it could trade was never listed."""
    delisted: list[ReplayedSeries] = []
    by_id: dict[str, ReplayedSeries] = {}
    for event in events:
        if isinstance(event, SeriesListed):
            listing = (event.expiry, event.strike, event.effective_date, event.reason)
            ending = (event.last_trading_day, event.strike, event.lot_size)
            by_id[event.series_id] = ReplayedSeries(*listing, *ending)
        elif isinstance(event, SeriesWithdrawn):
            series = by_id.pop(event.series_id, None)
            if series and series.listed_on < event.effective_date:
                delisted.append(series)
        elif isinstance(event, SeriesAdjusted):
            series = by_id.get(event.series_id)
            if series and event.effective_date <= adjusted_through:
                by_id[event.series_id] = series._replace(
                    final_strike=event.strike, final_lot_size=event.lot_size, version=event.version
                )
    return sorted([*delisted, *by_id.values()], key=lambda series: series.listed_on)
