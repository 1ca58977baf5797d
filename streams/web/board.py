"""All that the dashboard knows, as our topics have told it."""

import logging
from collections import deque
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from aiokafka import TopicPartition

from rules.errors import InputError
from rules.rulebook.schema import is_name
from rules.rulebook.terms import Terms
from streams.desk.evening import ContractEvening, next_listing_days
from streams.desk.rejects import PublishedReject, read_reject
from streams.kafka.client.reading import place_of
from streams.kafka.topics.messages import read_alert, read_event
from streams.kafka.topics.status_record import Status
from streams.kafka.topics.terms_record import TERMS_KEY, terms_of
from streams.web.contract_status import ContractStatus
from streams.web.history import History
from streams.web.quotes import Quotes

log = logging.getLogger("strikeline")

# Well above what one prefix can hold, so that junk in a topic cannot exhaust memory.
MAX_NAMES = 20_000
_REJECTS_KEPT = 20


class Board:
    """Each `take_` method raises for a record that it cannot read."""

    def __init__(self) -> None:
        self.terms: dict[str, Terms] = {}
        self._feeds: dict[str, tuple[str, str]] = {}  # each contract's product and underlying
        self._histories: dict[str, History] = {}
        self._quotes: dict[tuple[str, str], Quotes] = {}
        self._rejects: dict[str, deque[PublishedReject]] = {}

    def history(self, contract: str) -> History:
        if contract not in self._histories:
            if not is_name(contract) or len(self._histories) >= MAX_NAMES:
                raise InputError("the board has no room for the contract's name")
            self._histories[contract] = History(contract)
        return self._histories[contract]

    def status(self, name: str, now: datetime) -> ContractStatus:
        """A record that looked sound can still spoil its contract, but no other."""
        status = ContractStatus(name, *self._feeds[name])
        try:
            status.work_out(self.terms[name], self.history(name), self.quotes(name), now)
        except Exception:
            log.debug("The dashboard cannot show %s", name, exc_info=True)
            return ContractStatus(name, *self._feeds[name], attention=["unreadable"])
        return status

    def listing_days(self, now: datetime) -> dict[str, date]:
        ledgers = {name: self.history(name).ledger for name in self.terms}
        opened = {name: day for name in self.terms if (day := self._last_traded(name))}
        return next_listing_days(self.terms, ledgers, now, opened)

    def evening(self, name: str, day: date) -> ContractEvening:
        return self.history(name).evening(self.terms[name], day, self._last_traded(name))

    def quotes(self, name: str) -> Quotes | None:
        return self._quotes.get(self._feeds[name])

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
            contracts = terms_of(record.value, place_of(partition, record.offset))
            self.terms = dict(contracts)
            self._feeds = {name: (c.product, c.underlying) for name, c in contracts.entries.items()}
            return
        status = Status.model_validate_json(record.value)
        if quotes := self._quotes.get((status.product, status.underlying)):
            quotes.take(status)
        elif len(self._quotes) < MAX_NAMES:
            self._quotes[status.product, status.underlying] = Quotes(status)

    def _last_traded(self, name: str) -> date | None:
        quotes = self.quotes(name)
        return quotes.traded.session_date if quotes and quotes.traded else None
