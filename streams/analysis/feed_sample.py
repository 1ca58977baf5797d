"""What the last messages of the tick topic say about the mapping and the contracts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from statistics import median
from typing import NamedTuple

from rules.errors import InputError, quoted
from rules.prices.guards import looks_fixed_point
from rules.rulebook.contracts import Contracts
from rules.rulebook.terms import Terms
from rules.values.decimals import plain
from streams.kafka.topics.checks import Finding
from streams.ticks.batch import Reject, Tick, TickBatch
from streams.wording import counted, some_of


class _SampledTick(NamedTuple):
    written_at: datetime
    partition: int
    tick: Tick


class FeedSample:
    def __init__(self) -> None:
        self.messages = 0
        self._rejects: list[Reject] = []
        self._ticks: dict[str, list[_SampledTick]] = defaultdict(list)

    def add(self, partition: int, batch: TickBatch, written_ms: Mapping[int, int]) -> None:
        """`written_ms` has the time of each record, by its offset."""
        self.messages += len(written_ms)
        self._rejects += [reject for reject in batch.rejects if reject.reason != "tombstone"]
        for tick in batch:
            written = min(max(written_ms[tick.place], 0) / 1000, datetime.now(UTC).timestamp())
            sampled = _SampledTick(datetime.fromtimestamp(written, UTC), partition, tick)
            self._ticks[tick.symbol].append(sampled)

    def findings(
        self, contracts: Contracts, grace: timedelta, is_scale_known: bool
    ) -> Iterator[Finding]:
        yield from self._check_rejects()
        underlyings = {contracts.underlying_of(name): terms for name, terms in contracts.items()}
        heard = {symbol: self._ticks[symbol] for symbol in underlyings if symbol in self._ticks}
        if self._ticks and len(heard) < len(underlyings):
            yield self._unheard(contracts, is_all=not heard)
        for symbol, ticks in heard.items():
            yield from _check_symbol(symbol, ticks, underlyings[symbol], grace)
            prices_of_symbol = [sampled.tick.price for sampled in ticks]
            if not is_scale_known and looks_fixed_point(prices_of_symbol):
                yield Finding(
                    "problem",
                    f"prices of {symbol} such as {plain(prices_of_symbol[-1])} look fixed-point; "
                    "give their scale, such as --price-scale 1e-4, or --price-scale 1 if they are "
                    "right",
                )
        if heard:
            last = (max(ticks, key=_order).tick for ticks in heard.values())
            prices = some_of(f"{tick.symbol} {plain(tick.price)}" for tick in last)
            count = counted(sum(map(len, heard.values())), "tick")
            sample = counted(self.messages, "message")
            yield Finding("ok", f"{sample} gave {count} for the contracts; last prices: {prices}")

    def _check_rejects(self) -> Iterator[Finding]:
        for reason, count in Counter(reject.reason for reject in self._rejects).most_common():
            first = next(reject for reject in self._rejects if reject.reason == reason)
            yield Finding(
                "problem" if len(self._rejects) * 10 > self.messages else "warning",
                f"{count:,} of {counted(self.messages, 'message')} would be rejected as {reason}, "
                f"such as {first.source} offset {first.place}: {first.detail}",
            )

    def _unheard(self, contracts: Contracts, is_all: bool) -> Finding:
        wanted = {contracts.underlying_of(name) for name in contracts}
        unheard, unused = wanted - self._ticks.keys(), self._ticks.keys() - wanted
        text = f"the sample has no tick for {some_of(unheard)}"
        by_upper = {symbol.upper(): symbol for symbol in unused}
        for symbol in sorted(unheard)[:100]:
            if close := get_close_matches(symbol.upper(), by_upper, n=1):
                text += f"; should underlying {quoted(symbol)} be {quoted(by_upper[close[0]])}?"
                break
        else:
            text += f"; its other symbols are {some_of(unused)}" if unused else ""
        return Finding("problem" if is_all else "warning", text)


def _check_symbol(
    symbol: str, ticks: list[_SampledTick], terms: Terms, grace: timedelta
) -> Iterator[Finding]:
    if len(partitions := sorted({sampled.partition for sampled in ticks})) > 1:
        yield Finding(
            "problem",
            f"{symbol} is in partitions {', '.join(map(str, partitions))}, so a close could be "
            "held as split_feed; the feed must key its messages by symbol",
        )
    stamps = [(tick.at, written) for written, _, tick in ticks if isinstance(tick.at, datetime)]
    if not stamps:
        return
    if not any(_is_in_hours(at, terms) for at, _ in stamps):
        latest = max(at for at, _ in stamps).astimezone(terms.zone)
        yield Finding(
            "warning",
            f"no tick of {symbol} is in trading hours (the last is at {latest:%Y-%m-%d %H:%M %Z}); "
            "check the feed's time zone, or sample it during a session",
        )
    delay = median((written_at - at).total_seconds() for at, written_at in stamps)
    if delay > grace.total_seconds():
        yield Finding(
            "warning",
            f"ticks of {symbol} reach Kafka about {delay:,.0f} s after their stamps, so a day's "
            "last ones would be late; unless this is history, check the feed's time zone, or "
            "raise --close-grace",
        )


def _is_in_hours(moment: datetime, terms: Terms) -> bool:
    try:
        day = terms.calendar.require_covered(terms.day_of(moment))
    except (InputError, OverflowError):
        return False
    return terms.calendar.is_business_day(day) and terms.session(day).is_trading(moment)


def _order(sampled: _SampledTick) -> tuple[datetime, int]:
    return sampled.written_at, sampled.tick.place
