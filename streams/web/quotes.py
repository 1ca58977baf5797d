"""What the board keeps of one underlying: its latest status, and the day's price by the minute."""

from streams.kafka.topics.status_record import Status
from streams.web.price_line import PriceLine


class Quotes:
    """`traded` is the latest status that had prices, so a closed day can still be drawn."""

    def __init__(self, status: Status) -> None:
        self.traded: Status | None = None
        self.line = PriceLine(status.opens, status.opens)
        self.take(status)

    def take(self, status: Status) -> None:
        self.latest = status
        if not status.prices:
            return
        before, self.traded = self.traded, status
        if before is None or (before.opens, before.main_key) != (status.opens, status.main_key):
            self.line = PriceLine(status.opens, status.closes)
        prices = status.prices[status.main_key]
        if prices.last:
            self.line.observe(prices.at, prices.last, prices.high, prices.low)
