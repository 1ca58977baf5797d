"""What a replay says on standard error when it ends."""

from collections import Counter
from collections.abc import Iterable, Iterator

from rules.errors import InputError
from streams.cli.terminal import counted, say, some_of
from streams.events.ledger import Event
from streams.replay.engine import Replay
from streams.replay.row_warnings import Occurrences

# Rows skipped for these causes were understood, and are only outside what was asked for.
_OUT_OF_SCOPE = {"no_policy", "before_range", "after_range"}


class ReplayReport:
    def __init__(self, replay: Replay, *, is_topic: bool) -> None:
        self._replay = replay
        self._place_word = "offset" if is_topic else "line"
        self._listed: Counter[str] = Counter()
        self._statuses: Counter[str] = Counter()
        self._jumps: dict[tuple[str, str], str] = {}
        self._last_status: dict[str, str] = {}
        self._refused = 0

    def counting(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if event["type"] == "series.listed":
                self._listed[event["reason"]] += 1
            elif event["type"] == "session.closed":
                self._closed(event)
            elif event["type"] == "ruling.refused":
                self._refused += 1
            yield event

    def finish(self) -> None:
        """Raises InputError if the prices were of no use at all."""
        replay, tally = self._replay, self._replay.tally
        for line in tally.lines(self._place_word):
            say(line)
        if not tally.used and not tally.causes & _OUT_OF_SCOPE:
            raise InputError(f"there was no price to replay{self._why_none()}")
        self._say_doubt(replay.doubts.outliers, "false price", "left out of bars")
        self._say_doubt(
            replay.doubts.repeated_days,
            "daily bar",
            "with another close for the same date, perhaps of another instrument; the later counts",
        )
        sessions = counted(self._statuses.total(), "session") + _parts(self._statuses)
        say(f"{sessions}; {counted(self._listed.total(), 'strike')} listed{_parts(self._listed)}")
        if self._refused:
            say(f"{counted(self._refused, 'ruling')} refused; the events give the cause")
        if replay.alerts["alert.split_feed"]:
            say("A symbol's ticks are in more than one partition, so some were not used")
        for (contract, day), detail in list(self._jumps.items())[:1]:
            say(
                f"{counted(len(self._jumps), 'session')} held for a jump, first {contract} on "
                f"{day}: {detail}. If that is real, replay with --accept-jumps"
            )

    def _why_none(self) -> str:
        replay, contracts = self._replay, self._replay.contracts
        if "out_of_hours" in replay.tally.causes:
            hours = next(iter(contracts.values())).product.hours
            return (
                f": sessions run from {hours.open:%H:%M} to {hours.close:%H:%M} in London; check "
                "--zone, or give --daily if each row is a whole day"
            )
        if "unknown_symbol" in replay.tally.causes:
            return (
                f": the prices are of {some_of(replay.doubts.first_symbols)}, but the contracts "
                f"follow {some_of(set(map(contracts.underlying_of, contracts)))}; choose with "
                "--contract and --symbol"
            )
        return ""

    def _say_doubt(self, found: Occurrences, noun: str, what: str) -> None:
        if found.count:
            word = self._place_word + ("s" if len(found.places) > 1 else "")
            places = f"{found.source} {word} {', '.join(map(str, found.places))}"
            say(f"{counted(found.count, noun)} {what} ({places}: {found.detail})")

    def _closed(self, event: Event) -> None:
        session = (event["contract"], event["session_date"])
        if "ruling_id" in event:
            self._jumps.pop(session, None)
            self._statuses[self._last_status[event["contract"]]] -= 1
        elif event.get("held_because") == "jump":
            self._jumps[session] = event["detail"]
        self._statuses[event["status"]] += 1
        self._last_status[event["contract"]] = event["status"]


def _parts(counts: Counter[str]) -> str:
    parts = ", ".join(f"{count:,} {name}" for name, count in counts.most_common() if count)
    return f" ({parts})" if parts else ""
