"""Synthetic ticks."""

import json
from datetime import datetime, timedelta


def tick(at, price, symbol="UKX", **extra):
    return {"symbol": symbol, "ts": f"{at}Z", "price": str(price), **extra}


def walk(day, prices, symbol="UKX", start="09:00"):
    """A tick a minute."""
    first = datetime.fromisoformat(f"{day}T{start}")
    times = (first + timedelta(minutes=minute) for minute in range(len(prices)))
    return [tick(at.isoformat(), price, symbol) for at, price in zip(times, prices, strict=True)]


def evening(day, price, symbol="UKX"):
    """A tick after hours, which closes the session and does not count."""
    return [tick(f"{day}T18:00:00", price, symbol)]


def whole_day(day, prices, symbol="UKX"):
    return walk(day, prices, symbol) + evening(day, prices[-1], symbol)


def timely_day(day, prices, symbol="UKX"):
    """It ends near the reference time, so that an index does not close as stale."""
    return walk(day, prices, symbol, start="15:10") + evening(day, prices[-1], symbol)


def write_ticks(path, ticks):
    path.write_text("".join(json.dumps(each) + "\n" for each in ticks))
    return path
