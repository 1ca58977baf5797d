"""Random days of synthetic ticks, faults and rulings, for the property tests."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import strategies as st

from tests.machines.harness import BUND, ESX, FEB, MINI, bar, london

# Short lifetimes keep the books small. Two products share UKX, with different guards.
CONTRACTS = (ESX + MINI + BUND).replace(" }", ", max_lifetime = 4 }")
RULEBOOK = "products.index.guards.spike = 0.03"

_STEPS = [timedelta(seconds=s) for s in [0, 1, 10, -2, 60, 60, 600, 3600, -5, -900]]
_TIMES = ["07:59:58", "08:00", "12:00", "16:29:58", "16:30", "16:39:59", "16:41"]
_MOVES = [Decimal(m) / 1000 for m in (0, 0, 0, 1, -1, 2, -2, 10, -10, 20, -20, 40, -40, 80)]
_RULINGS = [
    ("veto", {}),
    ("veto", {"expiry": FEB}),
    ("add", {"above": 1}),
    ("add", {"expiry": "2008-03", "strikes": ["7025"]}),
    ("request", {"expiry": "2008-03", "strikes": ["5025"], "decision": "grant"}),
    ("price", {}),
    ("price", {"price": "6000"}),
    ("import", {"series": {"2008-08": ["5925", "6025", "6125"]}}),
]


def _dressed(message, price, style, random):
    """As a quote, now and then a wide one, or with a day's range that most prices are inside."""
    if style == "quote":
        half = price * random.choice([Decimal("0.001")] * 20 + [Decimal("0.015"), Decimal("0.03")])
        return message | {"price": None, "bid": str(price - half), "ask": str(price + half)}
    if style == "ticker":
        middle = round(price, -2)
        return message | {"low": str(middle - 45), "high": str(middle + 45)}
    return message


def _run_of_ticks(random, start, levels):
    at, messages = start, []
    style = random.choice(["trade", "trade", "quote", "ticker"])
    unrest = random.choice([0.05, 0.5])  # most calm ticks take the fast path
    for _ in range(random.randint(1, 50)):
        at += random.choice(_STEPS if random.random() < unrest else _STEPS[:4])
        symbol, month = key = random.choice([("UKX", None)] * 4 + list(levels))
        if random.random() < unrest:
            levels[key] = round(levels[key] * (1 + random.choice(_MOVES)), 0)
        price = levels[key] * random.choice([1] * 40 + [100, Decimal("1.06")])
        price += random.choice(
            [0, 0, 0, 1, -1, Decimal("1e-15"), Decimal("-1e-15"), Decimal("0.0")]
        )
        message = {"symbol": symbol, "ts": at.isoformat(), "price": str(price), "month": month}
        message = _dressed(message, price, style, random)
        oddities = [None, b"{", message | {"symbol": "WHO"}, message | {"high": str(price + 5)}]
        oddities.append(bar(str(at.date()), str(price), symbol))
        messages.append(random.choice(oddities) if random.random() < unrest / 10 else message)
    return messages


def _script(random, with_losses):
    """Steps for `play`, over the days on which February 2008 expires."""
    levels = {("UKX", None): 6025, ("BUND", "2008-03"): 116, ("BUND", "2008-06"): 115}
    levels = {key: Decimal(level) for key, level in levels.items()}
    steps = []
    for day in sorted(random.sample(range(13, 21), random.randint(2, 5))):
        day = f"2008-02-{day}"
        for time in sorted(random.sample(_TIMES, random.randint(1, 3))):
            steps.append(("send", _run_of_ticks(random, london(day, time), levels), {}))
            if with_losses and random.random() < 0.1:
                steps.append(("lose", [10], {}))
        if random.random() < 0.5:
            steps.append(("clock", [day, "17:00"], {}))
        for kind, fields in random.sample(_RULINGS, random.randint(0, 2)):
            ruling = {"id": f"r{len(steps)}", **fields}
            steps.insert(len(steps) - random.randint(0, 1), ("rule", [kind], ruling))
    return [*steps, ("close", [], {})]


def scripts(with_losses=True):
    return st.randoms(use_true_random=True).map(lambda random: _script(random, with_losses))


def play(desk, steps):
    for action, arguments, keywords in steps:
        getattr(desk, action)(*arguments, **keywords)
    return desk
