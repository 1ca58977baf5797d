"""The register: every ruling that was answered, and how it stands now."""

from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple

from rules.rulings.ruling import Ruling
from streams.events.applied_rulings import standing_of
from streams.events.ledger import Ledger
from streams.events.series import Event, RulingAnswer, RulingApplied
from streams.kafka.topics.messages import read_event
from streams.subscribing.scope import Scope
from streams.wording import counted


class RegisterRow(NamedTuple):
    """`at` is when it was sent. A refusal has its `cause`, but not the ruling's `terms`."""

    at: datetime | None
    contract: str
    ruling_id: str
    kind: str | None
    state: Literal["applied", "pending", "revoked", "refused"]
    effective_date: date | None
    terms: str
    author: str | None
    signed_by: tuple[str, ...]
    reason: str | None
    rule: str | None
    cause: str | None
    detail: str | None
    revoked_by: str | None


class Register:
    """Give it each contract's events in order, with the time at which each was published."""

    def __init__(self) -> None:
        self._ledgers: dict[str, Ledger] = {}
        self._answers: list[tuple[datetime, RulingAnswer]] = []

    def take(self, event: Event, published: datetime) -> None:
        if event.contract not in self._ledgers:
            self._ledgers[event.contract] = Ledger(event.contract)
        if event.seq > (ledger := self._ledgers[event.contract]).seq:
            ledger.apply(event)
            if isinstance(event, RulingAnswer):
                self._answers.append((published, event))

    def rows(self, first: date, last: date) -> Iterator[RegisterRow]:
        """Those that were answered on these days, in UTC, or that take effect on them.

        The time of the answer decides, because `at` is only its sender's word.
        """
        applied = [answer for _, answer in self._answers if isinstance(answer, RulingApplied)]
        revokers = {(answer.contract, answer.revokes): answer.ruling_id for answer in applied}
        pending = {
            (name, standing.ruling.id)
            for name, ledger in self._ledgers.items()
            for standing in ledger.pending()
        }
        for published, answer in sorted(self._answers, key=lambda pair: pair[0]):
            row, key = _row(answer), (answer.contract, answer.ruling_id)
            if row.state == "applied" and key in revokers:
                row = row._replace(state="revoked", revoked_by=revokers[key])
            elif row.state == "applied" and key in pending:
                row = row._replace(state="pending")
            if any(day and first <= day <= last for day in (published.date(), row.effective_date)):
                yield row


async def read_register(scope: Scope, warn: Callable[[str], None]) -> Register:
    if scope.names:
        await scope.require_known("--contract", scope.names, await scope.terms_if_readable())
    register, keys = Register(), {name.encode() for name in scope.names}

    def read(run: Any, record: Any) -> None:
        if not keys or record.key in keys:
            event = read_event(run.partition, record)
            register.take(event, datetime.fromtimestamp(record.timestamp / 1000, UTC))

    async for _ in scope.records(scope.topics.series, read, warn):
        pass
    return register


def terms_of(ruling: Ruling) -> str:
    """Its date and the keys of its kind, as in `date 2016-06-13, old 1, new 2`."""
    own = ruling.without(*Ruling.model_fields.keys() - {"date"})
    return ", ".join(f"{key} {_spelled(value)}" for key, value in own.items())


def _spelled(value: Any) -> str:
    """A book is too long to show whole."""
    if isinstance(value, Mapping):
        return " ".join(f"{name} ({counted(len(part), 'strike')})" for name, part in value.items())
    if isinstance(value, list):
        is_strikes = all(isinstance(part, str) for part in value)
        return " ".join(value) if is_strikes else f"({counted(len(value), 'strike')})"
    return str(value)


def _row(answer: RulingAnswer) -> RegisterRow:
    fields: dict[str, Any] = {key: getattr(answer, key, None) for key in RegisterRow._fields}
    if isinstance(answer, RulingApplied):
        fields.update(state="applied", terms=terms_of(standing_of(answer).ruling))
    else:
        fields.update(state="refused", terms="")
    return RegisterRow(**fields)
