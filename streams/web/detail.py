"""All that a contract's page shows."""

from datetime import date, datetime
from itertools import groupby
from typing import Any

from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from rules.tomorrow.difference import difference
from rules.tomorrow.forecast import if_closed_now
from rules.values.decimals import plain
from streams.kafka.topics.status_record import Status
from streams.web.board import Board
from streams.web.evening_view import remedies_of
from streams.web.history import Entry, History
from streams.web.quotes import PriceLine, Quotes


def detail_of(board: Board, name: str, now: datetime) -> dict[str, Any]:
    status, terms, history = board.status(name, now), board.terms[name], board.history(name)
    quotes, day = board.quotes(name), status.session_date
    traded = quotes.traded if quotes and status.session == "open" else None
    return vars(status) | {
        "zone": terms.zone.key,
        "city": terms.venue.city,
        "lot_size": terms.lot_size,
        "chart": day and _chart(terms, day, history, quotes),
        "breaches": _breaches(history, day),
        "if_closed_now": traded and _dry_run(terms, history, traded),
        "remedies": remedies_of(board.evening(name, board.listing_days(now)[name])),
        "rejects": [
            {key: getattr(reject, key) for key in ("at", "reason", "detail", "place")}
            for reject in reversed(board.rejects(status.underlying))
            if reject.day(terms.zone) >= (day or date.min)
        ],
        "book": _book(history),
        "events": _events(history, day),
        "rulings": [
            ruling | {"is_revoked": history.ledger.is_revoked(ruling["ruling_id"])}
            for ruling in reversed(history.rulings)
        ],
    }


def _chart(terms: Terms, day: date, history: History, quotes: Quotes | None) -> dict[str, Any]:
    session, closed = terms.session(day), history.ledger.last_close
    line = PriceLine(session.opens, session.closes)
    if quotes and quotes.traded and quotes.traded.session_date == day:
        line = quotes.line.copy()
    if closed and closed.session_date == day and closed.reference_at and SPOT in closed.prices:
        price = closed.prices[SPOT]
        line.observe(closed.reference_at, price, closed.high or price, closed.low or price)
    for alert in _breaches(history, day):
        line.fill(datetime.fromisoformat(alert["at"]), float(alert["extreme"]))
    return {
        "opens": session.opens,
        "closes": session.closes,
        "breaks": session.breaks,
        "points": line.points(),
        "extremes": line.missed_extremes(),
    }


def _breaches(history: History, day: date | None) -> list[Entry]:
    alerts = (alert for alert in history.alerts if alert["type"] == "alert.breach")
    return [alert for alert in alerts if alert["session_date"] == str(day)]


def _dry_run(terms: Terms, history: History, status: Status) -> dict[str, Any] | None:
    tomorrow = if_closed_now(history.ledger, terms, status.session_date, status.tracked)
    if tomorrow is None or tomorrow.close is None:
        return None
    draft, close = tomorrow.draft, tomorrow.close
    changes = difference(history.ledger.book, draft.book)
    runs = groupby(changes.listed, lambda new: (new.expiry, new.reason, new.rule))
    return {
        "effective_date": draft.facts.day,
        "status": close.status,
        "detail": close.hold.detail if close.hold else None,
        "adjusted": len(changes.adjusted),
        "listed": [
            {"expiry": expiry, "reason": reason, "rule": rule, "strikes": [n.strike for n in run]}
            for (expiry, reason, rule), run in runs
        ],
        "vetoed": [
            {"expiry": new.expiry, "strike": new.strike, "ruling_id": veto}
            for new, veto in draft.vetoed
        ],
    }


def _book(history: History) -> list[dict[str, Any]]:
    book = history.ledger.book
    return [
        {
            "expiry": expiry,
            "last_trading_day": book.last_trading_day(expiry),
            "strikes": list(map(plain, book.strikes(expiry))),
            "new": [plain(s) for s in book.strikes(expiry) if history.is_new(expiry, s)],
            "adjusted": [
                {
                    "series_id": s.id,
                    "strike": s.strike,
                    "lot_size": s.lot_size,
                    "version": s.version,
                }
                for s in sorted(book.adjusted(expiry), key=lambda s: (s.strike, s.version))
            ],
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
