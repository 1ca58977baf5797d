"""The exact path for one symbol: its products' sessions, and the fast paths in front of them."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from typing import NamedTuple

import orjson

from rules.prices.price_range import Print
from rules.prices.references import SPOT
from rules.rulebook.terms import Terms
from streams.events.journal import Tracked
from streams.ticks.batch import RawTick, Reject, Tick, exact_tick
from streams.tracking.fast_path import FastPath
from streams.tracking.recorder import Recorder, TrackerSettings
from streams.tracking.sessions import (
    COUNTED,
    COUNTED_LATE,
    LATE,
    UNTIMELY,
    WIDE_QUOTE,
    SessionTracker,
)

# Called with the cause, and the source and place of a tick that is counted and no more.
Ignore = Callable[[str, str, int], None]
PathKey = str | tuple[str, str]

_REMEMBERED_REJECTS = 256
_UNCOUNTED = ""


@dataclass
class Outlet:
    """Where the trackers of all symbols put what they find."""

    ignore: Ignore
    records: list[Tracked] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    alive: set[str] = field(default_factory=set)
    changed: set[str] = field(default_factory=set)

    def write(self, record: Tracked) -> None:
        self.records.append(record)


class _IgnoredHours(NamedTuple):
    """Hours in which the symbol's ticks are all ignored, and so need not be looked at."""

    since: datetime
    until: datetime
    cause: str


class SymbolTracker:
    def __init__(
        self,
        symbol: str,
        products: Iterable[Mapping[str, Terms]],
        settings: TrackerSettings,
        all_paths: dict[PathKey, FastPath],
        outlet: Outlet,
    ) -> None:
        self._symbol = symbol
        self._outlet = outlet
        self._all_paths = all_paths
        self._paths: dict[str | None, FastPath] = {}
        self.trackers = [
            SessionTracker(symbol, Recorder(contracts, settings, outlet.write, self._report))
            for contracts in products
        ]
        self._ignored_hours: _IgnoredHours | None = None
        self._latest_stamps: dict[str, datetime] = {}
        # Each product of the symbol may find the same fault.
        self._reported: deque[tuple[Print, str]] | None = None
        if len(self.trackers) > 1:
            self._reported = deque(maxlen=_REMEMBERED_REJECTS)

    def take(self, raw: RawTick, source: str, now: datetime | None) -> None:
        place, _, at, spelling, price, month, bar, quote = raw
        path, hours = self._paths.get(month), self._ignored_hours
        if isinstance(at, datetime):
            if hours and hours.since <= at < hours.until:
                self._note_stamp(_UNCOUNTED, at)
                self._outlet.ignore(hours.cause, source, place)
                return
            if bar and not quote and path and path.take_bar(bar, price, spelling, at):
                return
        tick = exact_tick(raw, source)
        if isinstance(at, datetime) and all(each.is_in_session(at) for each in self.trackers):
            self._ignored_hours = None
            if path:  # no session can close, so the other months' paths stand
                self._shut(path)
        else:
            self.shut()
        outcomes = [tracker.take(tick, now) for tracker in self.trackers]
        self._outlet.changed.add(self._symbol)
        if COUNTED not in outcomes:
            self._leave_out(tick, outcomes)
            return
        self._note_stamp(tick.month or SPOT, at)
        if isinstance(at, datetime) and outcomes.count(COUNTED) == len(outcomes):
            path = path or self._new_path(tick.month)
            path.open(self.trackers)
            if bar:
                path.expect_bar(bar)

    def note(self, path: FastPath) -> None:
        """Take note of any ticks that have passed on a fast path."""
        path.read_record()
        if path.last_at is not path.noted_at:
            path.noted_at = path.last_at
            self._outlet.changed.add(self._symbol)
            self._note_stamp(path.key, path.last_at)

    def release(self) -> None:
        for path in self._paths.values():
            path.release()

    def shut(self) -> None:
        """Before anything that may close a session."""
        self._ignored_hours = None
        for path in self._paths.values():
            self._shut(path)

    def _shut(self, path: FastPath) -> None:
        self.note(path)
        path.shut()

    def _leave_out(self, tick: Tick, outcomes: list[str]) -> None:
        if LATE in outcomes:
            self._reject(tick, LATE, f"the session of {tick.at.isoformat()} has closed")
        elif WIDE_QUOTE not in outcomes and COUNTED_LATE not in outcomes:
            self._outlet.ignore(outcomes[0], tick.source, tick.place)
        if "beyond_calendar" not in outcomes:
            self._note_stamp(_UNCOUNTED, tick.at)
        if UNTIMELY.issuperset(outcomes) and isinstance(tick.at, datetime) and not tick.bar:
            until = min(tracker.ignores_until(tick.at) for tracker in self.trackers)
            self._ignored_hours = _IgnoredHours(tick.at, until, outcomes[0])

    def _note_stamp(self, key: str, at: datetime | date) -> None:
        """Only a stamp that advances is a sign of life: a poller may repeat its last trade."""
        moment = at if isinstance(at, datetime) else datetime.combine(at, time(), UTC)
        latest = self._latest_stamps.get(key)
        if latest is None or moment > latest:
            self._latest_stamps[key] = moment
            self._outlet.alive.add(self._symbol)

    def _new_path(self, month: str | None) -> FastPath:
        path = self._paths[month] = FastPath(self._symbol, month or SPOT)
        self._all_paths[(self._symbol, month) if month else self._symbol] = path
        return path

    def _report(self, tick: Print, reason: str, detail: str) -> None:
        if self._reported is not None:
            if (tick, detail) in self._reported:
                return
            self._reported.append((tick, detail))
        understood = Tick(self._symbol, tick.at, tick.price, place=tick.place, source=tick.source)
        self._reject(understood, reason, detail)

    def _reject(self, tick: Tick, reason: str, detail: str) -> None:
        original = orjson.dumps(tick.message())
        reject = Reject(tick.source, tick.place, reason, detail, self._symbol, original)
        self._outlet.rejects.append(reject)
