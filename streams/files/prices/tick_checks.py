"""Checks on the first ticks of a file, whatever its form."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise, product

from rules.errors import InputError
from rules.prices.guards import looks_fixed_point
from rules.rulebook.hours import Session
from rules.rulebook.terms import Terms
from streams.files.options import ReadOptions
from streams.files.prices.batches import PriceFile
from streams.ticks.batch import TickBatch


def check_first_ticks(file: PriceFile, options: ReadOptions) -> list[str]:
    """Returns warnings, and raises InputError for prices that are surely misread."""
    batch = file.sample or file.head
    if options.ticks.price_scale is None and looks_fixed_point(batch.floats):
        raise InputError(
            f"line {batch.places[0]}: prices such as {batch.prices[0]} look fixed-point; give "
            "their scale, such as --price-scale 1e-9, or --price-scale 1 to take them as they stand"
        )
    return [said for check in (_late_bars, _late_closes) if (said := check(file.head, options))]


def _late_bars(head: TickBatch, options: ReadOptions) -> str | None:
    """A bar that starts before the reference time and ends after it gives a later price."""
    starts: dict[str, set[datetime]] = {}
    for symbol, at, bar in zip(head.symbols, head.times, head.bars or (), strict=False):
        if bar and isinstance(at, datetime) and not at.second:
            starts.setdefault(symbol, set()).add(at)
    gaps = Counter(b - a for own in starts.values() for a, b in pairwise(sorted(own)))
    length = gaps.most_common(1)[0][0] if gaps else timedelta()
    if not timedelta(minutes=1) < length < timedelta(hours=22):
        return None
    for symbol, own in starts.items():
        for terms, start in product(options.terms_for([symbol]), sorted(own)):
            session, end = _session_at(start, terms), start + length
            if not (session and start < session.reference_at < end):
                continue
            # A day's last bar ends with the trading, however long the others are.
            if session.reference_at < session.closes or end in own:
                return (
                    f"bars are {length // timedelta(minutes=1)} minutes long, so that of "
                    f"{start.astimezone(terms.zone):%Y-%m-%d %H:%M} spans the reference time, "
                    f"{session.reference_at.astimezone(terms.zone):%H:%M}, and its close is a "
                    "later price; use shorter bars, or daily ones"
                )
    return None


def _late_closes(head: TickBatch, options: ReadOptions) -> str | None:
    """One price a day, stamped after the reference time, is likely to be the official close."""
    times = {at for at in head.times if isinstance(at, datetime)}
    if not times or len({at.date() for at in times}) < len(times):
        return None
    for terms in options.terms_for(head.symbols):
        sessions = [(at, _session_at(at, terms)) for at in times]
        if all(session and session.reference_at < at <= session.closes for at, session in sessions):
            return (
                "each day has one price, stamped after the reference time, so none gives a "
                "reference; if these are the days' closes, give --daily"
            )
    return None


def _session_at(moment: datetime, terms: Terms) -> Session | None:
    calendar = terms.calendar
    is_covered = calendar.first_session < moment.date() < calendar.last_session
    return terms.session(terms.day_of(moment)) if is_covered else None
