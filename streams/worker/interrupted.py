"""Sessions that began in one tick topic, and end in the topic that has replaced it."""

from datetime import date

from streams.events.journal import Opened, Summary, Tracked


class InterruptedSessions:
    """We cannot tell whether the new topic has all their ticks, so each closes as incomplete."""

    def __init__(self) -> None:
        self._days: dict[str, date] = {}  # by contract

    def take_from_earlier_topic(self, record: Tracked) -> None:
        """An earlier topic may have been read afresh too, so its days can go backwards."""
        if isinstance(record, Opened):
            day = record.session_date
            self._days[record.contract] = max(day, self._days.get(record.contract, day))
        else:
            self.take(record)

    def take(self, record: Tracked) -> Tracked:
        """The record as it is to be published."""
        day = self._days.get(record.contract)
        if day and isinstance(record, Summary) and record.session_date >= day:
            del self._days[record.contract]
            if record.session_date == day:
                return record.model_copy(update={"incomplete": True})
        return record

    def snapshot(self) -> dict[str, str]:
        return {contract: day.isoformat() for contract, day in self._days.items()}

    def restore(self, saved: dict[str, str]) -> None:
        self._days = {contract: date.fromisoformat(day) for contract, day in saved.items()}
