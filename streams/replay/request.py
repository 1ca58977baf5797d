"""What a user asks a replay to do: where the prices are, and what it starts from."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from rules.errors import InputError, unknown
from rules.rulebook.contracts import Contracts
from rules.rulings.ruling import Ruling
from streams.events.series import Event
from streams.files.desk.books import BookRow, read_book
from streams.files.desk.companions import read_companion
from streams.files.desk.ruling_files import read_rulings
from streams.files.options import ReadOptions
from streams.files.prices.reading import read_prices
from streams.files.sources.opening import Input, name_of
from streams.kafka.client.connection import Connection
from streams.kafka.history import Bounds
from streams.kafka.topics.names import Topics
from streams.replay.choice import ContractChoice
from streams.replay.engine import Replay, Scenario
from streams.replay.findings import ReplayFindings
from streams.replay.topic_input import live_events, parse_offsets, topic_batches
from streams.ticks.batch import TickBatch
from streams.ticks.mapping import TickMapping
from streams.tracking.tracker import DEFAULT_GRACE
from streams.wording import some_of

Progress = Callable[[int, int], None]


def _no_progress() -> AbstractContextManager[Progress]:
    return nullcontext(lambda done, total: None)


@dataclass(frozen=True)
class ReplayRequest:
    """The prices are the files if there are any, and otherwise the tick topic.

    `warn` hears what the user should know of the book and the rulings.
    """

    files: tuple[Input, ...]
    choice: ContractChoice
    warn: Callable[[str], None]
    first_day: date | None = None
    last_day: date | None = None
    rulings_file: Input | None = None
    book_file: Input | None = None
    book_expiry: str | None = None
    from_live_book: bool = False
    accept_jumps: bool = False
    grace: timedelta = DEFAULT_GRACE
    reading: ReadOptions = field(default_factory=ReadOptions)
    book_reading: ReadOptions = field(default_factory=ReadOptions)
    rulings_reading: ReadOptions = field(default_factory=ReadOptions)
    topics: Topics = field(default_factory=Topics)
    from_offset: tuple[str, ...] = ()
    to_offset: tuple[str, ...] = ()
    tick_fields: TickMapping = field(default_factory=TickMapping)
    connection: Connection | None = None
    show_progress: Callable[[], AbstractContextManager[Progress]] = _no_progress

    def tracked(self, *alternatives: Contracts, own_rulings: Sequence[Ruling] = ()) -> list[Replay]:
        """A replay under each set of terms, with all the prices read, in one pass."""
        if not self.files and self.connection is None:
            raise InputError("name a FILE of prices, or give --brokers to replay the tick topic")
        scenario = self._scenario(alternatives[0])
        scenario = replace(scenario, rulings=[*scenario.rulings, *own_rulings])
        replays = [Replay(contracts, scenario) for contracts in alternatives]
        with self.show_progress() as progress:
            for partition, batch in self._batches(replays[0], scenario, progress):
                for replay in replays:
                    replay.track(batch, partition)
        return replays

    def reported(self, replay: Replay) -> Iterator[Event]:
        """Its events. After the last, `warn` hears the count of rows and all that it found."""
        findings = ReplayFindings(replay, is_topic=not self.files)
        yield from findings.counting(replay.events())
        findings.report(self.warn)

    def require_connection(self, wanted_by: str) -> Connection:
        if self.connection is None:
            raise InputError(f"{wanted_by} needs --brokers")
        return self.connection

    def read_book(self, given: Input, expiry: str | None, flag: str) -> list[BookRow]:
        """`expiry`, from the option `flag`, serves rows that state none."""
        contracts = self.choice.contracts()

        def read(source: Input, options: ReadOptions) -> list[BookRow]:
            return read_book(source, options, expiry, flag, contracts)

        return read_companion(read, given, self.book_reading, self.reading, "--book-")

    def read_rulings(self) -> list[Ruling]:
        """All that the file has, whatever their contract."""
        if self.rulings_file is None:
            return []
        contracts = {**self.choice.terms.contracts(), **self.choice.contracts()}
        notes: list[str] = []

        def read(source: Input, options: ReadOptions) -> list[Ruling]:
            notes.clear()  # of an attempt that failed
            return read_rulings(
                source, options, contracts, lambda *note: notes.append(": ".join(note))
            )

        own, shared = self.rulings_reading, self.reading
        rulings = read_companion(read, self.rulings_file, own, shared, "--rulings-")
        for sentence in notes:
            self.warn(sentence)
        return rulings

    def _batches(
        self, replay: Replay, scenario: Scenario, progress: Progress
    ) -> Iterator[tuple[int, TickBatch | range]]:
        if not self.files:
            first = parse_offsets(self.from_offset, "--from-offset")
            last = parse_offsets(self.to_offset, "--to-offset")
            bounds = Bounds(first, last, scenario.first_tracked_day)
            connection, topic = self.require_connection("a topic"), self.topics.ticks
            mapping = replace(self.reading, ticks=self.tick_fields).mapping
            return topic_batches(connection, topic, mapping, bounds, progress, self.warn)
        if self.from_offset or self.to_offset:
            raise InputError(
                "--from-offset and --to-offset bound a topic; for files use --from, --to"
            )
        return ((0, batch) for batch in self._file_batches(replay, progress))

    def _file_batches(self, replay: Replay, progress: Progress) -> Iterator[TickBatch]:
        reading = replace(self.reading, ticks=self.tick_fields).for_contracts(replay.contracts)
        picked = None
        underlying, *others = reading.markets
        if not others and (self.choice.names or self.choice.product):
            picked, reading = reading.symbol, replace(reading, symbol=reading.symbol or underlying)
        elif not others:
            reading = replace(reading, default_symbol=underlying)
        for batch in read_prices(
            self.files, reading, progress, replay.tally.note, replay.tally.warn
        ):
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
            is_scale_known=bool(self.files) or self.tick_fields.price_scale is not None,
        )

    def _rulings(self, contracts: Contracts) -> list[Ruling]:
        """A ruling for a contract that is defined nowhere stays, so that it is refused."""
        if not (rulings := self.read_rulings()):
            return []
        others = self.choice.terms.contracts().keys() - contracts.keys()
        return [ruling for ruling in rulings if ruling.contract not in others]

    def _book(self, contracts: Contracts) -> list[BookRow]:
        if self.book_file is None:
            return []
        name = name_of(self.book_file)
        rows = self.read_book(self.book_file, self.book_expiry, "--book-expiry")
        place = f"{name} line {rows[0].line}"
        if rows[0].contract is None and len(contracts) > 1:
            raise InputError(f"{place}: the book names no contract, so give one --contract")
        if rows[0].contract and not any(row.contract in contracts for row in rows):
            raise InputError(f"{place}: {unknown('contract', rows[0].contract, contracts)}")
        if others := {row.contract for row in rows if row.contract} - contracts.keys():
            self.warn(f"{name}: the strikes of {some_of(others)} are not part of this replay")
        return rows

    def _published(self, contracts: Contracts) -> list[Event]:
        if not self.from_live_book:
            return []
        if self.first_day is None:
            raise InputError("--live-book needs --from, the date as of which the book is taken")
        connection = self.require_connection("--live-book")
        return live_events(connection, self.topics, contracts, self.first_day)
