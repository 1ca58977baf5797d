"""What a replay found that its user should be told."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date

from rules.errors import InputError, quoted
from streams.events.series import Event, RulingRefused, SeriesListed, SessionClosed
from streams.replay.engine import Replay
from streams.replay.row_warnings import Occurrences
from streams.wording import counted, some_of

# Rows skipped for these causes were understood, and are only outside what was asked for.
OUTSIDE_THE_DATES = {"before_range", "after_range"}
_ACCEPTABLE_HOLDS = ("jump", "gap")


class ReplayFindings:
    """Pass the replay's events through `counting` before asking for anything else."""

    def __init__(self, replay: Replay, *, is_topic: bool) -> None:
        self.tally = replay.tally
        self.place_word = "offset" if is_topic else "line"
        self._replay = replay
        self._listed: Counter[str] = Counter()
        self._statuses: Counter[str] = Counter()
        self._held: dict[tuple[str, date], SessionClosed] = {}
        self._last_status: dict[str, str] = {}
        self._refused = 0
        self._provisional: dict[str, None] = {}

    def counting(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, SeriesListed):
                self._listed[event.reason] += 1
                venue = self._replay.contracts[event.contract].venue
                if venue.is_provisional(event.last_trading_day):
                    self._provisional[venue.provisional_note] = None
            elif isinstance(event, SessionClosed):
                self._closed(event)
            elif isinstance(event, RulingRefused):
                self._refused += 1
            yield event

    def require_prices(self) -> None:
        """Raises InputError if the prices were of no use at all."""
        if not self.tally.used and not self.tally.causes & {*OUTSIDE_THE_DATES, "no_policy"}:
            raise InputError(f"there was no price to replay{self._why_none()}")

    def report(self, say: Callable[[str], None]) -> None:
        """All that there is to tell. Raises as `require_prices` does."""
        for line in self.tally.lines(self.place_word):
            say(line)
        self.require_prices()
        sessions = counted(self._statuses.total(), "session") + _parts(self._statuses)
        listed = f"{counted(self._listed.total(), 'strike')} listed{_parts(self._listed)}"
        totals = f"{sessions}; {listed}"
        for line in (*self.row_warnings(), totals, *self.other_warnings(), *self.holds()):
            say(line)

    def row_warnings(self) -> Iterator[str]:
        """Of rows that counted all the same."""
        found = self._replay.row_warnings
        yield from self._described(found.outliers, "false price", "left out of bars")
        yield from self._described(
            found.repeated_days,
            "daily bar",
            "with another close for the same date, perhaps of another instrument; the later counts",
        )

    def other_warnings(self) -> Iterator[str]:
        yield from self._provisional
        if self._refused:
            yield f"{counted(self._refused, 'ruling')} refused; the events give the cause"
        if unpriced := self._statuses["no_price"]:
            yield f"{counted(unpriced, 'session')} listed nothing, for want of a price"
        if self._replay.alerts["alert.split_feed"]:
            yield "A symbol's ticks are in more than one partition, so some were not used"

    def holds(self) -> Iterator[str]:
        """One line for each cause, with the first session that it held."""
        by_cause: dict[str | None, list[SessionClosed]] = {}
        for close in self._held.values():
            by_cause.setdefault(close.held_because, []).append(close)
        for cause, (first, *others) in by_cause.items():
            mend = "A price ruling in --rulings releases it"
            why = f"as {cause}".replace("_", " ")
            if cause in _ACCEPTABLE_HOLDS:
                why, mend = f"for a {cause}", "If that is real, replay with --accept-jumps"
                if self._replay.contracts[first.contract].product.adjustment:
                    mend += "; if it is a corporate action, give an adjust ruling in --rulings"
            yield (
                f"{counted(1 + len(others), 'session')} held {why}, first {first.contract} on "
                f"{first.session_date}: {first.detail}. {mend}"
            )

    def _why_none(self) -> str:
        contracts = self._replay.contracts
        symbols = self._replay.row_warnings.first_symbols
        if "out_of_hours" in self.tally.causes:
            fed = (name for name in contracts if contracts.underlying_of(name) in symbols)
            terms = contracts[next(fed, next(iter(contracts)))]
            hours = terms.product.hours
            return (
                f": sessions run from {hours.open:%H:%M} to {hours.close:%H:%M} in "
                f"{terms.venue.city}; check --zone, or give --daily if each row is a whole day"
            )
        if "unknown_symbol" in self.tally.causes:
            named = ", ".join(quoted(symbol, 40)[1:-1] for symbol in sorted(symbols)[:20])
            return (
                f": the prices are of {named}{' and others' * (len(symbols) > 20)}, but the "
                f"contracts follow {some_of(set(map(contracts.underlying_of, contracts)))}; "
                "choose with --contract and --symbol"
            )
        return ""

    def _described(self, found: Occurrences, noun: str, what: str) -> Iterator[str]:
        if found.count:
            word = self.place_word + ("s" if len(found.places) > 1 else "")
            places = f"{found.source} {word} {', '.join(map(str, found.places))}"
            yield f"{counted(found.count, noun)} {what} ({places}: {found.detail})"

    def _closed(self, event: SessionClosed) -> None:
        """Only the last close of a session counts."""
        if event.revision and event.contract in self._last_status:
            self._statuses[self._last_status[event.contract]] -= 1
        self._held.pop((event.contract, event.session_date), None)
        if event.status == "held":
            self._held[event.contract, event.session_date] = event
        self._statuses[event.status] += 1
        self._last_status[event.contract] = event.status


def _parts(counts: Counter[str]) -> str:
    parts = ", ".join(f"{count:,} {name}" for name, count in counts.most_common() if count)
    return f" ({parts})" if parts else ""
