"""The list machine on one partition of the journal."""

import logging
from typing import Any

from aiokafka import TopicPartition

from rules.errors import InputError, NewerVersionError
from rules.rulings.ruling import digest_of
from streams.events.alerts import Alert
from streams.events.journal import Record, TermsInForce, encode_record
from streams.events.recorded_terms import record_terms
from streams.events.saved_ledger import is_from_earlier_release
from streams.events.series import SeriesListed, SessionClosed
from streams.kafka.client.connection import BrokerError
from streams.kafka.client.fetching import Run
from streams.kafka.client.reading import place_of
from streams.kafka.topics.journal_records import decode_own
from streams.kafka.topics.messages import Message, event_message, read_alert, read_event
from streams.kafka.topics.names import partition_of
from streams.listing.lister import Lister, Output
from streams.ticks.batch import Reject
from streams.worker.task import Shared, Task
from streams.worker.vitals import Progress

log = logging.getLogger("strikeline")

_MAX_PENDING = 5000
_ALERTS_AFTER_EVENTS = ("alert.breach", "alert.held", "alert.stale", "alert.no_price")


class ListTask(Task):
    STAGE = "list"

    def __init__(self, shared: Shared, partition: TopicPartition, progress: Progress) -> None:
        super().__init__(shared, partition, progress)
        self._lister = Lister(shared.contracts, shared.contracts.desk)
        self._partitions = shared.counts.counts[partition.topic]
        self._series, self._alerts = self.outputs()[:2]
        self._terms_digest: str | None = None
        self._unpublished: list[tuple[Output, int]] = []  # with the journal record's time in ms
        self._unpublished_reasons: list[str] = []
        self._closed_or_breached: set[str] = set()  # as the alerts that recovery read show

    def outputs(self) -> list[TopicPartition]:
        return [self.beside(self.topics.series), self.beside(self.topics.alerts), self.partition]

    async def recover(self, saved: dict[str, Any] | None) -> None:
        """New terms apply from the first record with nothing published, and are put on record."""
        states = saved["state"]["contracts"].values() if saved else ()
        must_rebuild = any(is_from_earlier_release(state["ledger"]) for state in states)
        await super().recover(None if must_rebuild else saved)
        for contract in self._closed_or_breached:
            if not self._lister.ledger(contract).seq:
                raise BrokerError(
                    f"{place_of(self._series)} has no event of {contract}, though it has alerts: "
                    "it has lost records; see docs/operator/failures.md"
                )
        terms = record_terms(self.shared.contracts)
        if digest_of(terms) != self._terms_digest:
            from_offset = max(self.position, self.outbox.published_through)
            record = TermsInForce(from_offset=from_offset, terms=terms)
            self.pending.append(Message(self.partition, None, encode_record(record)))
            await self.publish()
            self._terms_digest = digest_of(terms)

    async def process(self, run: Run) -> None:
        for message in run.records:
            is_published = message.offset < self.outbox.published_through
            record = self._decode(message, is_published)
            if record and is_published:
                self._lister.recall(record)
            elif record:
                for event in self._lister.handle(record):
                    output = self._alerts if isinstance(event, Alert) else self._series
                    self.pending.append(event_message(output, event))
                    if type(event) is SeriesListed:  # too many to keep
                        self._unpublished_reasons.append(event.reason)
                    else:
                        self._unpublished.append((event, message.timestamp))
            if len(self.pending) >= _MAX_PENDING:
                self.position = message.offset + 1
                await self._publish_events()
        self.position, self.is_saved = run.end, False
        await self._publish_events()

    def adopt(self, output: TopicPartition, record: Any) -> None:
        if output == self.partition:
            self._terms_digest = None  # another worker has put its terms on record since
            return
        event = (read_alert if output == self._alerts else read_event)(output, record)
        self._require_own(event.contract)
        if not isinstance(event, Alert):
            expected = self._lister.ledger(event.contract).seq + 1
            if event.seq < expected:
                return
            if event.seq > expected:
                raise BrokerError(
                    f"{place_of(output, record.offset)}: {event.contract} has seq "
                    f"{event.seq} where {expected} is due, so the topic has lost events"
                )
        elif event.type in _ALERTS_AFTER_EVENTS:
            self._closed_or_breached.add(event.contract)
        self._lister.adopt(event)

    def skip_to(self, first_offset: int) -> None:
        raise BrokerError(
            f"{place_of(self.partition)} starts at offset {first_offset}, but is needed from "
            f"{self.position}: the journal must be kept for good"
        )

    def state(self) -> Any:
        return {"terms_digest": self._terms_digest, "contracts": self._lister.snapshot()}

    def restore(self, state: Any) -> None:
        for contract in state["contracts"]:
            self._require_own(contract)
        self._terms_digest = state["terms_digest"]
        self._lister.restore(state["contracts"])

    def _decode(self, message: Any, is_published: bool) -> Record | None:
        try:
            return decode_own(message.value, self.partition.partition, self._partitions)
        except NewerVersionError as error:
            place = place_of(self.partition, message.offset)
            raise NewerVersionError(f"{place}: {error}") from None
        except InputError as error:
            if not is_published:
                origin = (self.partition.topic, message.offset)
                self.reject(Reject(*origin, "bad_record", str(error), None, message.value or b""))
            return None

    def _require_own(self, contract: str) -> None:
        if partition_of(contract, self._partitions) != self.partition.partition:
            raise BrokerError(
                f"{self.partition.topic} has gained partitions, which would move {contract} away "
                "from its book; see docs/operator/failures.md"
            )

    async def _publish_events(self) -> None:
        await self.publish()
        vitals, now = self.shared.vitals, self.shared.clock.stamp_seconds()
        vitals.series_listed.update(self._unpublished_reasons)
        for event, written_ms in self._unpublished:
            if isinstance(event, SessionClosed):
                vitals.sessions_closed[event.status] += 1
                vitals.on_close_published(max(now - written_ms / 1000, 0.0))
                log.info(
                    "%s closed %s: %s, %d listed for %s",
                    *(event.contract, event.session_date, event.status, event.listed),
                    event.effective_date,
                )
            elif isinstance(event, Alert) and event.detail:
                log.warning("%s: %s: %s", event.contract, event.type, event.detail)
        self._unpublished, self._unpublished_reasons = [], []
