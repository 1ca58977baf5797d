"""The track machine: ticks in, journal records and rejects out."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from rules.rulebook.contracts import Contracts
from rules.rulebook.terms import Terms
from streams.events.journal import Summary, Tracked
from streams.ticks.batch import Decoded, RawTick, Reject, TickBatch
from streams.tracking.closed_session import ClosedSession
from streams.tracking.fast_path import FastPath
from streams.tracking.recorder import TrackerSettings
from streams.tracking.sessions import SessionTracker
from streams.tracking.symbols import Ignore, Outlet, PathKey, SymbolTracker

DEFAULT_GRACE = timedelta(seconds=60)

_NO_PATH = FastPath("", "")


class Output(NamedTuple):
    records: list[Tracked]
    rejects: list[Reject]


class Tracker:
    """Follows one partition of ticks. How they are cut into batches never changes the records."""

    def __init__(
        self,
        contracts: Contracts,
        ignore: Ignore,
        *,
        partition: int = 0,
        grace: timedelta = DEFAULT_GRACE,
        days: tuple[date, date] = (date.min, date.max),
        is_scale_known: bool = False,
    ) -> None:
        self._contracts = contracts
        self._settings = TrackerSettings(partition, grace, *days, is_scale_known)
        self._products: dict[str, dict[str, dict[str, Terms]]] = {}
        for name, terms in contracts.items():
            symbol = contracts.underlying_of(name)
            self._products.setdefault(symbol, {}).setdefault(terms.product_name, {})[name] = terms
        self.symbols, self.ignore = self._products.keys(), ignore
        self._symbols: dict[str, SymbolTracker] = {}
        self.paths: dict[PathKey, FastPath] = {}
        self._outlet = Outlet(ignore)
        self._has_holes = False
        # The symbols that have moved on since the last hole, or None if any may have.
        self._since_hole: set[str] | None = None

    def feed(self, batch: TickBatch | Decoded, now: datetime | None = None) -> None:
        """`now` is the wall clock, by which a late price may be too late to close a day again."""
        for reject in batch.rejects:
            if reject.reason == "tombstone":
                self.ignore("tombstone", reject.source, reject.place)
            elif reject.symbol is not None and reject.symbol not in self.symbols:
                self.ignore("unknown_symbol", reject.source, reject.place)
            else:
                self._outlet.rejects.append(reject)
        for cause, places in batch.ignored.items():
            for place in places:
                self.ignore(cause, batch.source, place)
        if isinstance(batch, TickBatch) and batch.lost:
            self.lose(batch.lost.start, batch.lost.stop)
        if ticks := batch.ticks if isinstance(batch, Decoded) else batch.raw_ticks():
            self._feed_ticks(ticks, batch.source, now)

    def _feed_ticks(self, ticks: Iterable[RawTick], source: str, now: datetime | None) -> None:
        """Most ticks pass on their fast path, and never become exact."""
        find_path, no_path = self.paths.get, _NO_PATH
        for tick in ticks:
            place, symbol, at, spelling, price, month, bar, quote = tick
            path = find_path((symbol, month) if month else symbol, no_path)
            if path.record is not None:
                path.read_record()
            try:
                if (
                    not bar
                    and ((is_last := path.last_at <= at) or path.since <= at)
                    and at <= path.until
                    and (not quote or float(quote[1]) - float(quote[0]) < path.widest)
                    and (path.floor < price < path.ceiling or path.stretch(spelling, price, at))
                ):
                    if is_last:
                        path.last_at, path.last, path.cell = at, spelling, None
                    continue
            except TypeError:  # a daily bar's date, which is cheaper to meet than to look for
                pass
            if symbol in self.symbols:
                self._symbol(symbol).take(tick, source, now)
            else:
                self.ignore("unknown_symbol", source, place)

    def sessions(self, symbol: str | None = None) -> Iterator[SessionTracker]:
        """Those that have a session, by symbol, each with its prices brought up to date."""
        for name in sorted(self._symbols) if symbol is None else [symbol]:
            if found := self._symbols.get(name):
                found.release()
                yield from (tracker for tracker in found.trackers if tracker.session)

    def settle(self) -> set[str]:
        """The symbols that have shown life since the last call: their stamps have advanced."""
        for path in self.paths.values():
            if path.record is not None or path.last_at is not path.noted_at:
                self._symbols[path.symbol].note(path)
        alive, self._outlet.alive = self._outlet.alive, set()
        return alive

    def take_changed(self) -> set[str]:
        """The symbols whose prices or session may have changed, up to the last `settle`."""
        changed, self._outlet.changed = self._outlet.changed, set()
        return changed

    def has_due(self, now: datetime, is_silent: Callable[[str], bool]) -> bool:
        return bool(self._due(now, is_silent) or self._due_again(now))

    def close_due(self, now: datetime, next_offset: int, is_silent: Callable[[str], bool]) -> None:
        """The wall clock's close. The caller has read the partition to its end."""
        for closed in self._due_again(now):
            closed.settle(next_offset, now)
        while due := self._due(now, is_silent):
            for tracker in due:
                self._symbol(tracker.underlying).shut()
                tracker.close(next_offset, now)

    def finish(self) -> None:
        """The end of a replay closes every session that has had a tick."""
        for tracker in self.sessions():
            if tracker.closed:
                tracker.closed.settle(0, None)
            if tracker.has_ticks:
                self._symbol(tracker.underlying).shut()
                tracker.close(0)

    def note_backlog(self, end: int) -> None:
        """The ticks before this offset were written while nobody was reading the topic."""
        self._settings.backlog_end = end

    def lose(self, first_offset: int, next_offset: int, *, is_compacted: bool = False) -> None:
        """These offsets are gone. Compaction leaves many such holes, and any of them may have held
        the first ticks of a symbol that we have not yet met."""
        is_repeat = is_compacted and self._since_hole is not None
        for name in sorted(self._since_hole or () if is_repeat else self._symbols):
            self._symbols[name].shut()
            for tracker in self._symbols[name].trackers:
                tracker.lose(first_offset, next_offset, is_told_once=is_compacted)
                tracker.is_in_gap |= is_compacted and tracker.session is None
        if is_compacted:
            self._has_holes, self._since_hole = True, set()

    def drain(self) -> Output:
        outlet = self._outlet
        output, outlet.records, outlet.rejects = Output(outlet.records, outlet.rejects), [], []
        return output

    def adopt(self, record: Tracked) -> None:
        """Take in a record that this partition published after its last snapshot."""
        tracker = None
        if isinstance(record, Summary):
            tracker = self._tracker(record.underlying, record.product)
        elif terms := self._contracts.get(record.contract):
            symbol = self._contracts.underlying_of(record.contract)
            tracker = self._tracker(symbol, terms.product_name)
        if tracker:
            tracker.adopt(record)

    def snapshot(self) -> list[dict[str, Any]]:
        saved = [tracker.snapshot() for tracker in self.sessions()]
        return [*saved, {"has_holes": True}] if self._has_holes else saved

    def restore(self, saved: list[dict[str, Any]]) -> None:
        for entry in saved:
            if "has_holes" in entry:
                self._has_holes = True
            elif tracker := self._tracker(entry["underlying"], entry["product"]):
                tracker.restore(entry)

    def _due(self, now: datetime, is_silent: Callable[[str], bool]) -> list[SessionTracker]:
        due = (tracker for tracker in self._trackers() if tracker.is_due(now))
        return [tracker for tracker in due if is_silent(tracker.underlying)]

    def _due_again(self, now: datetime) -> list[ClosedSession]:
        all_closed = (tracker.closed for tracker in self._trackers())
        return [closed for closed in all_closed if closed and closed.is_due(now)]

    def _trackers(self) -> Iterator[SessionTracker]:
        for name in sorted(self._symbols):
            yield from self._symbols[name].trackers

    def _tracker(self, symbol: str, product: str) -> SessionTracker | None:
        if product not in self._products.get(symbol, ()):
            return None
        self._symbol(symbol).shut()
        trackers = self._symbols[symbol].trackers
        return next(tracker for tracker in trackers if tracker.terms.product_name == product)

    def _symbol(self, name: str) -> SymbolTracker:
        """For a caller that is about to change it."""
        if self._since_hole is not None:
            self._since_hole.add(name)
        if name not in self._symbols:
            products = self._products[name].values()
            symbol = SymbolTracker(name, products, self._settings, self.paths, self._outlet)
            for tracker in symbol.trackers:
                tracker.is_in_gap = self._has_holes
            self._symbols[name] = symbol
        return self._symbols[name]
