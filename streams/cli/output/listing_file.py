"""`strikeline listing` and `strikeline subscribe --listing`"""

import sys
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from streams.cli.options.declaring import FILE, SECONDS, Parsed, bundle, date_or, option
from streams.cli.options.scope import without_option
from streams.cli.output.terminal import say
from streams.subscribing.changes import Row
from streams.subscribing.listing import DayListing
from streams.subscribing.reading_listing import read_listing, require_open
from streams.subscribing.revisions import parse_revision
from streams.subscribing.scope import Scope
from streams.wording import counted, some_of

_UNFINISHED = 1
_ACTIONS = {"adjust": "adjusted", "move": "moved", "delete": "deleted"}


@dataclass(frozen=True)
class ListingFile:
    since: str | None
    output: Path | None
    wait: timedelta
    without: tuple[str, ...]

    async def run(self, scope: Scope, when: date | str, *, has_every_change: bool) -> int:
        day = when if isinstance(when, date) else None
        flag = "DATE" if has_every_change else "--listing"
        # The next day cannot be told without the calendar.
        terms = await (scope.terms_if_readable() if scope.names and day else scope.terms())
        awaited = await scope.awaited(terms, self.without)
        if day:
            require_open(day, flag, terms, awaited)
        listing = await read_listing(scope, terms, awaited, self.without, day, self.wait, say)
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
        if has_every_change:
            rows = listing.evening_rows(self.since or "0")
        else:
            rows = listing.changes_since(self.since) if self.since else listing.rows()
        defined = await scope.definitions({row.contract for row in rows}, terms)
        underlyings = {name: by.underlying_of(name) for name, by in defined.items()}
        if self.output:
            listing.save(self.output, rows, underlyings)
        else:
            listing.write(sys.stdout, rows, underlyings)
        for note in listing.notes(lacks_deletions=not (self.since or has_every_change)):
            say(note)
        self._sum_up(listing, rows)
        return 0

    def _sum_up(self, listing: DayListing, rows: list[Row]) -> None:
        counts = Counter[str](row.action for row in rows)
        others = "".join(
            f", {counts[action]:,} {word}" for action, word in _ACTIONS.items() if counts[action]
        )
        since = f", since revision {self.since}" if self.since else ""
        say(f"{counted(counts['list'], 'new strike')}{others} for {listing.days}{since}.")
        if self.since or not rows:  # otherwise every row has it
            say(f"This is revision {listing.revision}.")


LISTING_DAY = date_or("next", name="DATE", wanted="a date such as 2010-03-22, or next")

listing_options = bundle(
    "file",
    ListingFile,
    option(
        "--since",
        type=Parsed("revision", parse_revision),
        help="Only what has changed since this revision of the listing, deletions included.",
    ),
    option("--output", type=FILE, help="The listing's file. By default, standard output."),
    option("--wait", type=SECONDS, default="0", help="How long the listing waits for closes."),
    without_option,
)
