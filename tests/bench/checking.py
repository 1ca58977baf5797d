"""Compares what a contender published, counted or saved with the truth."""

import re
import struct
from decimal import Decimal

import orjson

_PRICES = ("high", "low", "reference")


class Closes:
    """Gathers `session.closed` events. Every contender writes its results in that form, and the
    ticks end at the reference time, so a session's reference is its last price."""

    def __init__(self, truth):
        self._truth = truth
        self._last_day = max(day for _, day in truth)
        self._seen = set()
        self._faults = []

    def __len__(self):
        return len(self._seen)

    @property
    def is_complete(self):
        return len(self._seen) == len(self._truth)

    def take(self, value):
        if b'"session.closed"' not in value:
            return
        event = orjson.loads(value)
        key = event["contract"], event["session_date"]
        if key[1] > self._last_day:
            return  # opened only to close the one before
        place = " ".join(key)
        if key not in self._truth:
            self._faults.append(f"{place}: there was no such session")
        elif key in self._seen:
            self._faults.append(f"{place}: closed twice")
        else:
            self._seen.add(key)
            if event.get("status", "ok") != "ok":  # only Strikeline gives one
                self._faults.append(f"{place}: the status is {event['status']}, not ok")
            for name, true in zip(_PRICES, self._truth[key], strict=True):
                if event[name] is None or Decimal(str(event[name])) != true:
                    self._faults.append(f"{place}: {name} is {event[name]}, not {true}")

    def faults(self):
        missing = sorted(self._truth.keys() - self._seen)
        return self._faults + [f"{' '.join(key)}: never closed" for key in missing]


def checksum_faults(log, market):
    """A bare loop prints its count of ticks, their sum in hundredths, and the latest time."""
    count, cents, latest_ms = map(int, re.search(r"Read them all: (.*)", log)[1].split())
    true_cents = sum(int(session.cents.sum()) for session in market.session_ticks)
    true_ms = int(market.session_ticks[-1].epoch_ms.max())
    found, true = (count, cents, latest_ms), (market.total, true_cents, true_ms)
    return [] if found == true else [f"the count, sum and latest time are {found}, not {true}"]


def changelog_faults(saved, truth):
    """`saved` has each symbol's latest value in the changelog of Kafka Streams."""
    faults = []
    for (symbol, _), prices in truth.items():
        value = saved.get(symbol.encode())
        found = value and struct.unpack(">8x3d", value)
        if found != tuple(map(float, prices)):
            faults.append(f"{symbol}: the saved high, low and last are {found}, not {prices}")
    return faults
