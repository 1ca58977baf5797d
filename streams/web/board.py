"""All that the dashboard knows, as our topics have told it."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from aiokafka import TopicPartition

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from rules.rulebook.schema import is_name
from streams.desk.rejects import PublishedReject, read_reject
from streams.kafka.client.reading import place_of
from streams.kafka.topics.messages import read_alert, read_event
from streams.kafka.topics.status_record import Status
from streams.kafka.topics.terms_record import TERMS_KEY, terms_of
from streams.web.history import History
from streams.web.quotes import Quotes

# Well above what one prefix can hold, so that junk in a topic cannot exhaust memory.
MAX_NAMES = 20_000
_REJECTS_KEPT = 20


class Board:
    """Each `take_` method raises for a record that it cannot read."""

    def __init__(self) -> None:
        self.contracts: Contracts | None = None
        self._histories: dict[str, History] = {}
        self._quotes: dict[tuple[str, str], Quotes] = {}
        self._rejects: dict[str, deque[PublishedReject]] = {}

    def history(self, contract: str) -> History:
        if contract not in self._histories:
            if not is_name(contract) or len(self._histories) >= MAX_NAMES:
                raise InputError("the board has no room for the contract's name")
            self._histories[contract] = History(contract)
        return self._histories[contract]

    def quotes(self, product: str, underlying: str) -> Quotes | None:
        return self._quotes.get((product, underlying))

    def rejects(self, underlying: str) -> Sequence[PublishedReject]:
        return self._rejects.get(underlying, ())

    def take_reject(self, partition: TopicPartition, record: Any) -> None:
        reject = read_reject(record)._replace(original="")
        if reject.symbol and (reject.symbol in self._rejects or len(self._rejects) < MAX_NAMES):
            self._rejects.setdefault(reject.symbol, deque(maxlen=_REJECTS_KEPT)).append(reject)

    def take_event(self, partition: TopicPartition, record: Any) -> None:
        event = read_event(partition, record)
        self.history(event.contract).take_event(event)

    def take_alert(self, partition: TopicPartition, record: Any) -> None:
        alert = read_alert(partition, record)
        self.history(alert.contract).take_alert(alert)

    def take_status(self, partition: TopicPartition, record: Any) -> None:
        if record.key == TERMS_KEY.encode():
            self.contracts = terms_of(record.value, place_of(partition, record.offset))
            return
        status = Status.model_validate_json(record.value)
        if quotes := self.quotes(status.product, status.underlying):
            quotes.take(status)
        elif len(self._quotes) < MAX_NAMES:
            self._quotes[status.product, status.underlying] = Quotes(status)
