"""The track machine: ticks in, journal records and rejects out."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import orjson

from rules.contracts import Contracts
from rules.guards import Print
from rules.terms import Terms
from streams.events.journal import Opened, Summary, Tracked
from streams.ticks.batch import Reject, Tick, TickBatch
from streams.tracking.fast_path import FastPath
from streams.tracking.sessions import COUNTED, LATE, UNTIMELY, SessionTracker

DEFAULT_GRACE = timedelta(seconds=60)

# Called with the cause, and the source and place of a tick that is counted and no more.
Ignore = Callable[[str, str, int], None]


class Output(NamedTuple):
    records: list[Tracked]
    rejects: list[Reject]


class _Lull(NamedTuple):
    """Hours in which a symbol's ticks are all ignored, and so can pass the watches by."""

    since: datetime
    until: datetime
    cause: str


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
    ) -> None:
        self._ignore = ignore
        self._named = contracts
        self._settings = (partition, grace, days)
        self._contracts: dict[str, dict[str, dict[str, Terms]]] = {}
        for name, terms in contracts.items():
            by_product = self._contracts.setdefault(contracts.underlying_of(name), {})
            by_product.setdefault(terms.product_name, {})[name] = terms
        self._watches: dict[str, list[SessionTracker]] = {}
        self._gates: dict[str | tuple[str, str], FastPath] = {}
        self._gates_of: dict[str, list[FastPath]] = defaultdict(list)
        self._lulls: dict[str, _Lull] = {}
        self._heard: set[str] = set()
        self._output = Output([], [])

    def feed(self, batch: TickBatch) -> None:
        for reject in batch.rejects:
            if reject.reason == "tombstone":
                self._ignore("tombstone", reject.source, reject.place)
            elif reject.symbol is not None and reject.symbol not in self._contracts:
                self._ignore("unknown_symbol", reject.source, reject.place)
            else:
                self._output.rejects.append(reject)
        for cause, places in batch.ignored.items():
            for place in places:
                self._ignore(cause, batch.source, place)
        if batch.bars or not set(map(type, batch.times)) <= {datetime}:
            for tick in batch:
                self._take_bar_or_tick(tick)
        else:
            self._feed_ticks(batch)

    def _feed_ticks(self, batch: TickBatch) -> None:
        """The hot loop. Most ticks pass their gate, and never become an object."""
        keys: Sequence[Any] = batch.symbols
        if batch.months:
            keys = [(s, m) if m else s for s, m in zip(batch.symbols, batch.months, strict=True)]
        times: Sequence[Any] = batch.times
        find_gate = self._gates.get
        for index, key, at, price, spelling in zip(
            range(len(keys)), keys, times, batch.floats, batch.prices, strict=True
        ):
            gate = find_gate(key)
            if (
                gate is not None
                and gate.since <= at <= gate.until
                and (gate.floor < price < gate.ceiling or gate.stretch(price, spelling))
            ):
                gate.since = at
                gate.kept_price = spelling
            elif (symbol := batch.symbols[index]) not in self._contracts:
                self._ignore("unknown_symbol", batch.source, batch.places[index])
            elif (lull := self._lulls.get(symbol)) and lull.since <= at < lull.until:
                self._heard.add(symbol)
                self._ignore(lull.cause, batch.source, batch.places[index])
            else:
                self._take_tick(batch.tick(index), spelling, gate)

    def _take_tick(self, tick: Tick, spelling: str, gate: FastPath | None) -> None:
        assert isinstance(tick.at, datetime)
        if gate and all(watch.is_in_session(tick.at) for watch in gate.watches):
            gate.release()  # no session can close, so the symbol's other gates stand
        else:
            self._shut_gates(tick.symbol)
        if self._take(tick):
            (gate or self._new_gate(tick)).reset(tick, spelling)
        elif gate:
            gate.shut()

    def _take_bar_or_tick(self, tick: Tick) -> None:
        if tick.symbol in self._contracts:
            self._shut_gates(tick.symbol)
            self._take(tick)
        else:
            self._ignore("unknown_symbol", tick.source, tick.place)

    def _take(self, tick: Tick) -> bool:
        """The exact path. Returns whether every watch of the symbol counted the tick."""
        self._heard.add(tick.symbol)
        self._lulls.pop(tick.symbol, None)
        watches = self._watches_of(tick.symbol)
        outcomes = [watch.take(tick) for watch in watches]
        if COUNTED in outcomes:
            return outcomes.count(COUNTED) == len(outcomes)
        if LATE in outcomes:
            detail = f"the session of {tick.at.isoformat()} has closed"
            original = orjson.dumps(tick.message())
            self._output.rejects.append(
                Reject(tick.source, tick.place, LATE, detail, tick.symbol, original)
            )
        else:
            self._ignore(outcomes[0], tick.source, tick.place)
        if UNTIMELY.issuperset(outcomes) and isinstance(tick.at, datetime) and not tick.bar:
            until = min(watch.ignores_until(tick.at) for watch in watches)
            self._lulls[tick.symbol] = _Lull(tick.at, until, outcomes[0])
        return False

    def watches(self, symbol: str | None = None) -> Iterator[SessionTracker]:
        """Those that have a session, by symbol, with their prices as of the last `settle`."""
        symbols = sorted(self._watches) if symbol is None else [symbol]
        return (watch for one in symbols for watch in self._watches.get(one, ()) if watch.session)

    def settle(self) -> set[str]:
        """Bring the watches up to date. Returns the symbols heard from since the last call."""
        self._release_gates()
        heard, self._heard = self._heard, set()
        return heard

    def has_due(self, now: datetime, is_silent: Callable[[str], bool]) -> bool:
        return any(watch.is_due(now) and is_silent(watch.underlying) for watch in self.watches())

    def close_due(self, now: datetime, next_offset: int, is_silent: Callable[[str], bool]) -> None:
        """The wall clock's close. The caller has read the partition to its end."""
        for watch in self.watches():
            if watch.is_due(now) and is_silent(watch.underlying):
                self._shut_gates(watch.underlying)
                watch.close(next_offset)

    def finish(self) -> None:
        """The end of a replay closes every session that has had a tick."""
        for watch in self.watches():
            if watch.has_ticks:
                self._shut_gates(watch.underlying)
                watch.close(0)

    def lose(self, first_offset: int, next_offset: int) -> None:
        for watch in self.watches():
            self._shut_gates(watch.underlying)
            watch.lose(first_offset, next_offset)

    def drain(self) -> Output:
        output, self._output = self._output, Output([], [])
        return output

    def adopt(self, record: Tracked) -> None:
        """Take in a record that this partition published after its last snapshot."""
        if isinstance(record, Summary):
            if watch := self._watch(record.underlying, record.product):
                watch.adopt(record)
        elif isinstance(record, Opened) and record.contract in self._named:
            product = self._named[record.contract].product_name
            if watch := self._watch(self._named.underlying_of(record.contract), product):
                watch.expect(record)

    def snapshot(self) -> list[dict[str, Any]]:
        self._release_gates()
        return [watch.snapshot() for watch in self.watches()]

    def restore(self, saved: list[dict[str, Any]]) -> None:
        for entry in saved:
            if watch := self._watch(entry["underlying"], entry["product"]):
                watch.restore(entry)

    def _watch(self, symbol: str, product: str) -> SessionTracker | None:
        if product not in self._contracts.get(symbol, ()):
            return None
        return next(w for w in self._watches_of(symbol) if w.terms.product_name == product)

    def _watches_of(self, symbol: str) -> list[SessionTracker]:
        if symbol not in self._watches:
            report = _Reporter(symbol, lambda reject: self._output.rejects.append(reject))
            self._watches[symbol] = [
                SessionTracker(symbol, contracts, *self._settings, self._write, report)
                for contracts in self._contracts[symbol].values()
            ]
        return self._watches[symbol]

    def _write(self, record: Tracked) -> None:
        self._output.records.append(record)

    def _new_gate(self, tick: Tick) -> FastPath:
        gate = FastPath(tick.symbol, tick.month, self._watches[tick.symbol])
        self._gates[(tick.symbol, tick.month) if tick.month else tick.symbol] = gate
        self._gates_of[tick.symbol].append(gate)
        return gate

    def _shut_gates(self, symbol: str) -> None:
        self._lulls.pop(symbol, None)
        for gate in self._gates_of.get(symbol, ()):
            if gate.release():
                self._heard.add(symbol)
            gate.shut()

    def _release_gates(self) -> None:
        self._heard.update(gate.symbol for gate in self._gates.values() if gate.release())


class _Reporter:
    """Turns a guard's finding into a reject: one, though each product of the symbol may find it."""

    def __init__(self, symbol: str, write: Callable[[Reject], None]) -> None:
        self._symbol = symbol
        self._write = write
        self._recent: deque[tuple[Print, str]] = deque(maxlen=8)

    def __call__(self, tick: Print, reason: str, detail: str) -> None:
        if (tick, detail) not in self._recent:
            self._recent.append((tick, detail))
            original = orjson.dumps(Tick(self._symbol, tick.at, tick.price).message())
            self._write(Reject(tick.source, tick.place, reason, detail, self._symbol, original))
