"""The options of any command that replays: where the prices are, and what it starts from."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import click

from rules.contracts import Contracts
from rules.errors import InputError, quoted, unknown
from rules.rulings import Ruling
from streams.cli.kafka_options import connection_options, topics_options
from streams.cli.options import (
    DATE,
    FILE,
    MONTH,
    ContractChoice,
    bundle,
    choice_options,
    grace_option,
    option,
)
from streams.cli.reading_options import reading_options
from streams.cli.terminal import Progress, progress_bar, say, some_of
from streams.cli.tick_options import tick_field_options
from streams.events.ledger import Event
from streams.files.books import BookRow, read_book
from streams.files.options import BOOK_ROLES, ReadOptions
from streams.files.prices import read_prices
from streams.files.rulings import read_rulings
from streams.kafka.connection import Connection
from streams.kafka.history import Bounds, blocking, read_series, read_ticks
from streams.kafka.topics import Topics
from streams.replay.engine import Replay, Scenario
from streams.ticks.batch import TickBatch
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping


@dataclass(frozen=True)
class ReplayRequest:
    """The prices are the files if there are any, and otherwise the tick topic."""

    files: tuple[str, ...]
    choice: ContractChoice
    first_day: date | None
    last_day: date | None
    rulings_file: Path | None
    book_file: Path | None
    book_expiry: str | None
    from_live_book: bool
    accept_jumps: bool
    grace: timedelta
    reading: ReadOptions
    topics: Topics
    from_offset: tuple[str, ...]
    to_offset: tuple[str, ...]
    tick_fields: TickMapping
    connection: Connection | None

    def tracked(self, *alternatives: Contracts, own_rulings: Sequence[Ruling] = ()) -> list[Replay]:
        """A replay under each set of terms, with all the prices read, in one pass."""
        if not self.files and self.connection is None:
            raise InputError("name a FILE of prices, or give --brokers to replay the tick topic")
        scenario = self._scenario(alternatives[0])
        scenario = replace(scenario, rulings=[*scenario.rulings, *own_rulings])
        replays = [Replay(contracts, scenario) for contracts in alternatives]
        with progress_bar("Reading prices") as progress:
            for partition, batch in self._batches(replays[0], scenario, progress):
                for replay in replays:
                    replay.track(batch, partition)
        return replays

    def require_connection(self, wanted_by: str) -> Connection:
        if self.connection is None:
            raise InputError(f"{wanted_by} needs --brokers")
        return self.connection

    def _batches(
        self, replay: Replay, scenario: Scenario, progress: Progress
    ) -> Iterator[tuple[int, TickBatch]]:
        if not self.files:
            first = _offsets(self.from_offset, "--from-offset")
            last = _offsets(self.to_offset, "--to-offset")
            bounds = Bounds(first, last, scenario.first_tracked_day)
            connection, topic = self.require_connection("a topic"), self.topics.ticks
            return blocking(
                read_ticks(connection, topic, TickDecoder(self.tick_fields), bounds, progress)
            )
        if self.from_offset or self.to_offset:
            raise InputError(
                "--from-offset and --to-offset bound a topic; for files use --from, --to"
            )
        return ((0, batch) for batch in self._file_batches(replay, progress))

    def _file_batches(self, replay: Replay, progress: Progress) -> Iterator[TickBatch]:
        reading = replace(self.reading, ticks=self.tick_fields).for_contracts(replay.contracts)
        picked = None
        underlying, *others = set(map(replay.contracts.underlying_of, replay.contracts))
        if not others and (self.choice.names or self.choice.product):
            picked, reading = reading.symbol, replace(reading, symbol=reading.symbol or underlying)
        elif not others:
            reading = replace(reading, default_symbol=underlying)
        for batch in read_prices(self.files, reading, progress, replay.tally.note):
            if picked:
                swapped = {picked: underlying, underlying: picked}
                batch.symbols = [swapped.get(symbol, symbol) for symbol in batch.symbols]
            yield batch

    def _scenario(self, contracts: Contracts) -> Scenario:
        first_day, last_day = self.first_day or date.min, self.last_day or date.max
        if first_day > last_day:
            raise InputError(f"--from {first_day} is after --to {last_day}")
        return Scenario(
            first_day,
            last_day,
            self.grace,
            self._rulings(contracts),
            self._book(contracts),
            self._published(contracts),
            self.accept_jumps,
        )

    def _rulings(self, contracts: Contracts) -> list[Ruling]:
        if self.rulings_file is None:
            return []
        others = self.choice.terms.contracts().keys() - contracts.keys()
        return [each for each in read_rulings(self.rulings_file) if each.contract not in others]

    def _book(self, contracts: Contracts) -> list[BookRow]:
        if self.book_file is None:
            return []
        columns = {role: name for role, name in self.reading.columns.items() if role in BOOK_ROLES}
        reading = ReadOptions(
            date_order=self.reading.date_order,
            decimal_mark=self.reading.decimal_mark,
            columns=columns,
        )
        rows = read_book(self.book_file, reading, self.book_expiry, "--book-expiry")
        place = f"{self.book_file} line {rows[0].line}"
        if rows[0].contract is None and len(contracts) > 1:
            raise InputError(f"{place}: the book names no contract, so give one --contract")
        if rows[0].contract and not any(row.contract in contracts for row in rows):
            raise InputError(f"{place}: {unknown('contract', rows[0].contract, contracts)}")
        if others := {row.contract for row in rows if row.contract} - contracts.keys():
            say(f"{self.book_file}: the strikes of {some_of(others)} are not part of this replay")
        return rows

    def _published(self, contracts: Contracts) -> list[Event]:
        """Each contract's live events, up to the close of the first day."""
        if not self.from_live_book:
            return []
        if self.first_day is None:
            raise InputError("--live-book needs --from, the date as of which the book is taken")
        connection, first_day = self.require_connection("--live-book"), str(self.first_day)
        published, closed = [], set()
        for events in blocking(read_series(connection, self.topics, contracts)):
            for event in events:
                if event.get("session_date", "") >= first_day and not _is_granted(event):
                    closed.add(event["contract"])
                if event["contract"] not in closed:
                    published.append(event)
        if not published:
            raise InputError(f"--live-book: {self.topics.series} has no book before {first_day}")
        return published


def _is_granted(event: Event) -> bool:
    return bool(event["type"] == "series.listed" and event["reason"] == "request")


def _offsets(spellings: Sequence[str], name: str) -> dict[int | None, int]:
    offsets: dict[int | None, int] = {}
    for spelled in spellings:
        match = re.fullmatch(r"(?:(\d{1,9}):)?(\d{1,18})", spelled, re.ASCII)
        if not match:
            raise InputError(f"{name} {quoted(spelled)} is not OFFSET or PARTITION:OFFSET")
        offsets[int(match[1]) if match[1] else None] = int(match[2])
    return offsets


replay_options = bundle(
    "request",
    ReplayRequest,
    click.argument("files", nargs=-1, metavar="[FILE]..."),
    choice_options,
    option("--from", "first_day", type=DATE, help="The first session."),
    option("--to", "last_day", type=DATE, help="The last session."),
    option("--rulings", "rulings_file", type=FILE, help="Rulings, as JSON Lines or CSV."),
    option("--book", "book_file", type=FILE, help="Start with these strikes listed."),
    option("--book-expiry", type=MONTH, help="The expiry of a --book that states none."),
    option("--live-book", "from_live_book", is_flag=True, help="Start from the book as of --from."),
    option("--accept-jumps", is_flag=True, help="Confirm each session that is held for a jump."),
    grace_option,
    reading_options,
    topics_options,
    option(
        "--from-offset", multiple=True, metavar="[P:]N", help="The first, in partition P or all."
    ),
    option("--to-offset", multiple=True, metavar="[P:]N", help="The last offset."),
    tick_field_options,
    connection_options(required=False),
)
