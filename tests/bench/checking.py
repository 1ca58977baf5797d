"""Compares what a contender published with the truth."""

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
            for name, true in zip(_PRICES, self._truth[key], strict=True):
                if event[name] is None or Decimal(str(event[name])) != true:
                    self._faults.append(f"{place}: {name} is {event[name]}, not {true}")

    def faults(self):
        missing = sorted(self._truth.keys() - self._seen)
        return self._faults + [f"{' '.join(key)}: never closed" for key in missing]
