"""A contract whose Monday has closed, on synthetic prices.

A share at 247 has 220 230 240 245 250 260 280 in February. The index at 6025 has 5775 to 6275.
"""

from decimal import Decimal

from rules.rulings.kinds import read_ruling
from streams.analysis.explanation import Explainer
from tests.listing.exchange import Exchange

MON, TUE, WED, THU, FRI, SAT = (f"2008-02-{day:02}" for day in range(4, 10))
FEB, MAR = "2008-02", "2008-03"
GRANT = {"expiry": FEB, "decision": "grant"}
SPLIT = {"date": WED, "old": "1", "new": "2"}
NOTHING = "it lists, withdraws and adjusts nothing"


def monday(product="equity", price="247", **options):
    exchange = Exchange(product, keys="max_lifetime = 3", **options)
    exchange.close(MON, price)
    return exchange


def series(exchange, name):
    found = [s for s in exchange.ledger.book.series() if s.id == f"X/{FEB}/{name}"]
    return found[0] if found else None


def terms(exchange, name):
    return tuple(map(str, series(exchange, name)[2:5]))


def explained(exchange, strike):
    explainer = Explainer(exchange.lister.contracts["X"], exchange.events)
    return " ".join(explainer.explain(FEB, Decimal(strike), explainer.latest_day).sentences)


def ruling(kind, **fields):
    heading = {"id": "r", "contract": "X", "author": "Desk", "reason": "Test"}
    return read_ruling({"kind": kind, **heading, **fields})


def detail(exchange, kind, **fields):
    return exchange.rule(kind, **fields)[0].detail
