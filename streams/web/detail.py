"""All that a contract's page shows."""

from datetime import date, datetime
from itertools import groupby
from typing import Any

from rules.close_plan import next_close
from rules.decimals import plain
from rules.terms import Terms
from streams.events.day_prices import day_prices
from streams.events.journal import TrackedPrices
from streams.web.board import Board
from streams.web.history import Entry, History
from streams.web.overview import standing_of
from streams.web.quotes import Quotes, Status


def detail_of(board: Board, name: str, now: datetime) -> dict[str, Any]:
    assert board.contracts is not None
    standing, terms, history = (
        standing_of(board, name, now),
        board.contracts[name],
        board.history(name),
    )
    quotes, day = board.quotes(standing.product, standing.underlying), standing.session_date
    traded = quotes.traded if quotes and standing.session == "open" else None
    return vars(standing) | {
        "chart": day and _chart(terms, day, quotes),
        "breaches": [
            alert
            for alert in history.alerts
            if alert["type"] == "alert.breach" and alert["session_date"] == str(day)
        ],
        "if_closed_now": traded and _dry_run(terms, history, traded),
        "book": _book(history),
        "events": _events(history, day),
        "rulings": list(reversed(history.rulings)),
    }


def _chart(terms: Terms, day: date, quotes: Quotes | None) -> dict[str, Any]:
    session = terms.session(day)
    points = (
        quotes.points() if quotes and quotes.traded and quotes.traded.session_date == day else []
    )
    return {"opens": session.opens, "closes": session.closes, "points": points}


def _dry_run(terms: Terms, history: History, status: Status) -> dict[str, Any] | None:
    day, effective_date = status.session_date, terms.calendar.after(status.session_date)
    if (schedule := terms.schedule(effective_date)) is None:
        return None
    lanes = {
        key: TrackedPrices.model_construct(high=lane.high, low=lane.low, reference=lane.reference)
        for key, lane in status.prices.items()
    }
    prices = day_prices(lanes, schedule.policy)
    close = next_close(history.ledger, schedule, day, prices)
    runs = groupby(close.listing.listed, lambda new: (new.expiry, new.reason, new.rule))
    return {
        "effective_date": effective_date,
        "status": close.status,
        "detail": close.hold.detail if close.hold else None,
        "listed": [
            {"expiry": expiry, "reason": reason, "rule": rule, "strikes": [n.strike for n in run]}
            for (expiry, reason, rule), run in runs
        ],
        "vetoed": [
            {"expiry": new.expiry, "strike": new.strike, "ruling_id": veto.ruling_id}
            for new, veto in close.listing.vetoed
        ],
    }


def _book(history: History) -> list[dict[str, Any]]:
    book, new = history.ledger.book, history.new_series()
    return [
        {
            "expiry": expiry,
            "last_trading_day": book.last_trading_day(expiry),
            "strikes": (strikes := list(map(plain, book.strikes(expiry)))),
            "new": [strike for strike in strikes if (expiry, strike) in new],
        }
        for expiry in book
    ]


def _events(history: History, day: date | None) -> list[Entry]:
    """The latest first. Alerts are from another topic, so within a session the order is by
    kind: granted requests, then alerts, then the close."""
    entries = [*history.alerts, *history.events]
    return sorted(
        entries,
        key=lambda entry: (str(entry.get("session_date", day)), entry.get("reason") != "request"),
    )[::-1]
