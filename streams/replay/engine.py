"""A replay: track all the ticks, then list from the journal that they gave."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from rules.prices.holds import MOVES
from rules.rulebook.contracts import Contracts
from rules.rulings.book_import import Import
from rules.rulings.price import Price
from rules.rulings.revoke import Revoke
from rules.rulings.ruling import Ruling
from streams.events.alerts import Alert
from streams.events.journal import Opened, PricesTooLate, Summary
from streams.events.series import Event, SessionClosed
from streams.files.desk.book_rows import listed_by
from streams.files.desk.books import BookRow
from streams.files.desk.rulings import import_rulings
from streams.files.prices.batches import rows_in
from streams.files.prices.tally import Tally
from streams.listing.lister import Lister, Output
from streams.replay.row_warnings import RowWarnings
from streams.replay.timeline import Moment, Phase, Timeline, in_order_of_sending, moment_of
from streams.ticks.batch import TickBatch
from streams.tracking.tracker import DEFAULT_GRACE, Tracker

_AUTHOR = "replay"
_WARM_UP = timedelta(days=10)


@dataclass(frozen=True)
class Scenario:
    """All that a replay starts from, other than prices. `published` are a live run's events."""

    first_day: date = date.min
    last_day: date = date.max
    grace: timedelta = DEFAULT_GRACE
    rulings: Sequence[Ruling] = ()
    book: Sequence[BookRow] = ()
    published: Sequence[Event] = ()
    accept_jumps: bool = False
    is_scale_known: bool = True

    @property
    def first_tracked_day(self) -> date:
        """To carry on from a live run, the guards need the prices that it had seen."""
        return self.first_day - _WARM_UP if self.published else self.first_day


class Replay:
    """Call `track` with each batch, then read `events` once."""

    def __init__(self, contracts: Contracts, scenario: Scenario) -> None:
        self.contracts = contracts
        self.tally = Tally()
        self.row_warnings = RowWarnings(scenario.first_day, scenario.last_day)
        self.alerts: Counter[str] = Counter()
        self._scenario = scenario
        self._any_terms = next(iter(contracts.values()))
        self._trackers: dict[int, Tracker] = {}
        self._timeline = Timeline()
        self._first_sessions: dict[str, date] = {}
        self._place_rulings()

    def track(self, batch: TickBatch | range, partition: int) -> None:
        """A range has the offsets of ticks that compaction has removed."""
        tracker = self._tracker(partition)
        if isinstance(batch, range):
            tracker.lose(batch.start, batch.stop, is_compacted=True)
        else:
            self.tally.read(rows_in(batch))
            tracker.feed(batch)
            self.row_warnings.look_at(batch)
        self._collect(tracker)

    def events(self) -> Iterator[Event]:
        """By session, then by contract."""
        for tracker in self._trackers.values():
            tracker.finish()
            self._collect(tracker)
        lister = Lister(self.contracts)
        for event in self._scenario.published:
            lister.adopt(event)
        self._place_book()
        for record in self._timeline:
            outputs = lister.handle(record)
            is_accepted = self._scenario.accept_jumps and not isinstance(record, Ruling)
            if is_accepted and (ruling := _accepting(outputs)):
                outputs += lister.handle(ruling)
            for output in outputs:
                if isinstance(output, Alert):
                    self.alerts[output.type] += 1
                else:
                    yield output

    def _tracker(self, partition: int) -> Tracker:
        if partition not in self._trackers:
            scenario = self._scenario
            self._trackers[partition] = Tracker(
                self.contracts,
                self.tally.skip,
                partition=partition,
                grace=scenario.grace,
                days=(scenario.first_tracked_day, scenario.last_day),
                is_scale_known=scenario.is_scale_known,
            )
        return self._trackers[partition]

    def _collect(self, tracker: Tracker) -> None:
        records, rejects = tracker.drain()
        for record in records:
            if isinstance(record, Opened | Summary | PricesTooLate):
                day, firsts = record.session_date, self._first_sessions
                if day >= self._scenario.first_day:
                    firsts[record.contract] = min(day, firsts.get(record.contract, day))
                    self._timeline.add(record)
        for reject in rejects:
            if cause := reject.at and self._why_outside(reject.at):
                self.tally.skip(cause, reject.source, reject.place)
            elif reject.reason == "bar_outlier":
                self.row_warnings.outliers.add(reject.source, reject.place, reject.detail)
            else:
                self.tally.skip(reject.reason, reject.source, reject.place, reject.detail)

    def _why_outside(self, at: datetime | date) -> str | None:
        """What is wrong with a row outside the replay's dates is of no concern."""
        day = self._any_terms.day_of(at) if isinstance(at, datetime) else at
        if day < self._scenario.first_tracked_day:
            return "before_range"
        return "after_range" if day > self._scenario.last_day else None

    def _place_rulings(self) -> None:
        scenario = self._scenario
        moments: dict[tuple[str, str | None], Moment] = {}
        for ruling in in_order_of_sending(scenario.rulings):
            terms = self.contracts.get(ruling.contract, self._any_terms)
            target = ruling.revokes if isinstance(ruling, Revoke) else None
            revoked = moments.get((ruling.contract, target))
            day, phase = moment_of(ruling, terms, scenario.grace, revoked)
            moments[ruling.contract, ruling.id] = (day, phase)
            is_past = max(day, ruling.date or day) < scenario.first_day
            if day <= scenario.last_day and (isinstance(ruling, Import) or not is_past):
                self._timeline.add_ruling(ruling, day, phase)

    def _place_book(self) -> None:
        """Each contract starts with the strikes that were listed by its first session."""
        for contract, day in self._first_sessions.items():
            own = (row for row in self._scenario.book if row.contract in (None, contract))
            rows = listed_by(day, own)
            for ruling in import_rulings(contract, rows, _AUTHOR, "the opening book", day):
                self._timeline.add_ruling(ruling, day, Phase.BEFORE_OPEN)


def _accepting(events: list[Output]) -> Ruling | None:
    """The price ruling that confirms a close which was held for a jump or a gap."""
    for event in events:
        if isinstance(event, SessionClosed) and event.held_because in MOVES:
            return Price(
                id=f"accept-{event.session_date}" + f"-{event.revision}" * bool(event.revision),
                kind="price",
                contract=event.contract,
                author=_AUTHOR,
                reason="jumps are accepted",
                date=event.session_date,
            )
    return None
