"""The check that each contract's events come once, in order, and with none left out."""

from collections.abc import Mapping

from rules.errors import InputError
from streams.events.series import Event


class SequenceCheck:
    """`seqs` has the last event so far of each contract. Any other contract starts at its first
    event, or `from_any` at whichever comes first."""

    def __init__(self, seqs: Mapping[str, int] | None = None, *, from_any: bool = False) -> None:
        self._seqs = dict(seqs or {})
        self._from_any = from_any

    def has_had(self, event: Event) -> bool:
        return event.seq <= self._seqs.get(event.contract, 0)

    def admit(self, place: str, event: Event) -> Event:
        due = self._seqs.get(event.contract, event.seq - 1 if self._from_any else 0) + 1
        if event.seq != due:
            fault = "it has lost events" if event.seq > due else "an event comes twice"
            raise InputError(
                f"{place}: {event.contract} has seq {event.seq} where {due} is due, so {fault}"
            )
        self._seqs[event.contract] = due
        return event
