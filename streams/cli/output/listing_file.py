"""`strikeline subscribe --listing`"""

import sys
import time
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from rules.errors import InputError, quoted
from rules.rulebook.calendar import require_covered
from rules.rulebook.contracts import Contracts
from streams.cli.options.declaring import DATE, FILE, SECONDS, Parsed, bundle, option
from streams.cli.options.scope import without_option
from streams.cli.output.terminal import say
from streams.kafka.client.reading import open_reader
from streams.subscribing.day_changes import Row
from streams.subscribing.listing import DayListing
from streams.subscribing.revisions import parse_revision
from streams.subscribing.scope import Scope
from streams.subscribing.subscription import Delivery, Subscription
from streams.wording import counted, some_of

_UNFINISHED = 1
_ACTIONS = {"adjust": "adjusted", "move": "moved", "delete": "deleted"}


@dataclass(frozen=True)
class ListingFile:
    listing: date | str | None
    since: str | None
    output: Path | None
    wait: timedelta
    without: tuple[str, ...]

    async def run(self, scope: Scope) -> int:
        day = self.listing if isinstance(self.listing, date) else None
        async with open_reader(scope.connection) as reader:
            subscription = Subscription(reader, scope.topics.series, scope.names, say)
            await subscription.open()
            # The next day cannot be told without the calendar.
            terms = await (scope.terms_if_readable() if scope.names and day else scope.terms())
            awaited = await scope.awaited(terms, self.without)
            if day:
                _require_open(day, terms, awaited)
            listing = DayListing(day, awaited, terms)
            deadline = time.monotonic() + self.wait.total_seconds()
            async for deliveries in subscription.to_end():
                self._take(listing, deliveries)
            if terms and not day:
                listing.settle_on_next(
                    datetime.now(UTC), await scope.opened(reader, terms, awaited)
                )
            if self.wait and (unfinished := listing.unfinished()):
                say(f"Waiting for {counted(len(unfinished), 'contract')} to close.")
                async for deliveries in subscription.onward():
                    self._take(listing, deliveries)
                    if not listing.unfinished() or time.monotonic() > deadline:
                        break
                # A fetch may have stopped within a transaction. The topic's end never does.
                async for deliveries in subscription.to_end():
                    self._take(listing, deliveries)
        if scope.names:
            say(f"Only {some_of(scope.names)}, as --contract or STRIKELINE_CONTRACT asks.")
        if unfinished := listing.unfinished():
            for contract, cause in unfinished.items():
                say(f"{contract}: {cause}")
            say(
                f"Nothing was written: the listing for {listing.days} lacks "
                f"{counted(len(unfinished), 'contract')}. --without leaves one out."
            )
            return _UNFINISHED
        rows = listing.changes_since(self.since) if self.since else listing.rows()
        defined = await scope.definitions({row.contract for row in rows}, terms)
        self._write(listing, rows, {name: by.underlying_of(name) for name, by in defined.items()})
        return 0

    def _take(self, listing: DayListing, deliveries: list[Delivery]) -> None:
        for delivery in deliveries:
            if delivery.event.contract not in self.without:
                listing.take(delivery.event, delivery.written_ms)

    def _write(self, listing: DayListing, rows: list[Row], underlyings: dict[str, str]) -> None:
        if self.output:
            listing.save(self.output, rows, underlyings)
        else:
            listing.write(sys.stdout, rows, underlyings)
        for note in listing.notes(is_whole=not self.since):
            say(note)
        counts = Counter[str](row.action for row in rows)
        others = "".join(
            f", {counts[one]:,} {word}" for one, word in _ACTIONS.items() if counts[one]
        )
        since = f", since revision {self.since}" if self.since else ""
        say(f"{counted(counts['list'], 'new strike')}{others} for {listing.days}{since}.")
        if self.since or not rows:  # otherwise every row has it
            say(f"This is revision {listing.revision}.")


def _require_open(day: date, terms: Contracts | None, awaited: set[str]) -> None:
    """A contract whose own venue is closed is not awaited, but some venue must be open."""
    require_covered(day, "--listing")
    calendars = {terms[name].calendar for name in awaited if name in terms} if terms else ()
    if calendars and (first := min(one.on_or_after(day) for one in calendars)) != day:
        raise InputError(f"--listing {day} is not a business day; the next is {first}")


def _parse_day(value: Any, name: str) -> Any:
    try:
        return value if value == "next" else DATE.convert(value, None, None)
    except InputError:
        problem = "is not a date such as 2010-03-22, or next"
        raise InputError(f"{name} {quoted(value)} {problem}") from None


listing_options = bundle(
    "file",
    ListingFile,
    option(
        "--listing",
        type=Parsed("day", _parse_day),
        metavar="DATE|next",
        help="Write the new strikes of this effective date as CSV.",
    ),
    option(
        "--since",
        type=Parsed("revision", parse_revision),
        help="Only what has changed since this revision of the listing, deletions included.",
    ),
    option("--output", type=FILE, help="The listing's file. By default, standard output."),
    option("--wait", type=SECONDS, default="0", help="How long the listing waits for closes."),
    without_option,
)
