"""Our wall clock, checked against a broker's."""

import time
from datetime import UTC, datetime, timedelta

from streams.kafka.client.admin import Admin
from streams.kafka.client.transactions import TRIAL_IDS, try_transaction

_LEAST_TOLERANCE_SECONDS = 5


class Clock:
    """A broker's time is carried on by the monotonic clock, so a jump in ours shows at once.

    When the two differ we cannot tell which is wrong, so neither is used to judge a session.
    """

    def __init__(self, grace: timedelta) -> None:
        self._tolerance = max(grace.total_seconds() / 2, _LEAST_TOLERANCE_SECONDS)
        # The broker's clock less our monotonic one. While it is None, ours is believed.
        self.reading: float | None = None

    async def read(self, admin: Admin, prefix: str) -> None:
        """One broker that agrees with us is enough, since it may be another that is wrong."""
        for number in range(TRIAL_IDS):
            reading = await try_transaction(admin, prefix, number)
            if abs(_seconds_ahead(reading)) <= self._tolerance:
                break
        self.reading = reading

    def problem(self) -> str | None:
        if abs(ahead := _seconds_ahead(self.reading)) <= self._tolerance:
            return None
        return (
            f"this machine's clock is {abs(ahead):,.0f} s {'ahead of' if ahead > 0 else 'behind'} "
            "Kafka's, so no session closes by the clock; set whichever is wrong"
        )

    def trusted_now(self) -> datetime | None:
        """The earlier of the two, so that nothing falls due too soon. None while they differ."""
        if self.problem():
            return None
        return datetime.fromtimestamp(time.time() - max(_seconds_ahead(self.reading), 0), UTC)

    def latest_seconds(self) -> float:
        """The later of the two. A tick is in the future only if it is so by both."""
        return time.time() - min(_seconds_ahead(self.reading), 0)

    def stamp_seconds(self) -> float:
        """For our records, since a broker refuses those that are far from its own time."""
        return time.time() - (_seconds_ahead(self.reading) if self.problem() else 0)


def _seconds_ahead(reading: float | None) -> float:
    return 0 if reading is None else time.time() - time.monotonic() - reading
