"""What has been published for one contract. Only its own events change it."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from rules.book import Book
from rules.decimals import plain
from rules.references import LastReference
from rules.rulings import Instruction
from rules.terms import OpenExpiry, Schedule

Event = dict[str, Any]

EVENT_FORMAT_VERSION = 1
LISTING_STATUSES = ("ok", "stale")

# A month that has gone this long without a price is no guide to its next one.
_PRICE_MEMORY = timedelta(days=45)


class Ledger:
    """Replaying a contract's events into an empty ledger gives the state that published them."""

    def __init__(self, contract: str) -> None:
        self.contract = contract
        self.seq = 0
        self.book = Book()
        self.last_close: Event | None = None
        self.known: dict[str, LastReference] = {}
        self.vetoes: list[Instruction] = []
        self.adds: list[Instruction] = []
        self.answered: set[tuple[str, str]] = set()  # ruling id, digest
        self.ended_through = ""
        # The series of the latest effective date, which a veto may still withdraw.
        self.announced: list[tuple[str, str]] = []
        self.announced_for = ""

    @property
    def closed_session(self) -> date | None:
        return date.fromisoformat(self.last_close["session_date"]) if self.last_close else None

    @property
    def effective_date(self) -> date | None:
        return date.fromisoformat(self.last_close["effective_date"]) if self.last_close else None

    def has_listed_for(self, day: date) -> bool:
        """Whether the close before this day has run, and was not held."""
        close = self.last_close
        return (
            close is not None and self.effective_date == day and close["status"] in LISTING_STATUSES
        )

    def expiries(self, schedule: Schedule, day: date) -> list[OpenExpiry]:
        """Those that trade on a day: the policy's, and any other that is in the book."""
        unopened = (
            m for m in schedule.open_months if m not in self.book and m > self.ended_through
        )
        return [schedule.expiry(m) for m in sorted([*self.book.trading_on(day), *unopened])]

    def vetoes_on(self, day: date) -> list[Instruction]:
        return [veto for veto in self.vetoes if veto.effective_date == day]

    def publish(self, kind: str, identity: str, fields: dict[str, Any]) -> Event:
        """Make this contract's next event, and apply it."""
        event = {
            "type": kind,
            "id": f"{self.contract}/{identity}",
            "seq": self.seq + 1,
            "contract": self.contract,
            **fields,
        }
        self.apply(event)
        return event

    def apply(self, event: Event) -> None:
        self.seq = event["seq"]
        match event["type"]:
            case "series.listed":
                self._listed(event)
            case "series.withdrawn":
                self.book.withdraw(event["expiry"], Decimal(event["strike"]))
                self.announced.remove((event["expiry"], event["strike"]))
            case "expiry.ended":
                self.book.end(event["expiry"])
                self.ended_through = max(self.ended_through, event["expiry"])
            case "session.closed":
                self._closed(event)
            case "ruling.applied":
                self.answered.add((event["ruling_id"], event["digest"]))
                self._ruled(event)
            case "ruling.refused":
                self.answered.add((event["ruling_id"], event["digest"]))

    def _listed(self, event: Event) -> None:
        last_trading_day = date.fromisoformat(event["last_trading_day"])
        self.book.add(event["expiry"], Decimal(event["strike"]), last_trading_day)
        if event["effective_date"] != self.announced_for:
            self.announced, self.announced_for = [], event["effective_date"]
        self.announced.append((event["expiry"], event["strike"]))

    def _closed(self, event: Event) -> None:
        self.last_close = event
        day = date.fromisoformat(event["session_date"])
        effective = date.fromisoformat(event["effective_date"])
        self.vetoes = [veto for veto in self.vetoes if veto.effective_date >= effective]
        if event["status"] not in LISTING_STATUSES:
            return
        self.adds = [add for add in self.adds if add.effective_date > effective]
        if event["prices"]:
            recent = {
                k: known for k, known in self.known.items() if day - known.day < _PRICE_MEMORY
            }
            self.known = recent | {
                k: LastReference(Decimal(p), day) for k, p in event["prices"].items()
            }

    def _ruled(self, event: Event) -> None:
        if event["kind"] == "veto":
            self.vetoes.append(instruction_of(event))
        elif event["kind"] == "add":
            if not self.has_listed_for((add := instruction_of(event)).effective_date):
                self.adds.append(add)
        elif event["kind"] == "import":
            self._add_series(event["series"])

    def _add_series(self, series: dict[str, Any]) -> None:
        for expiry, entry in series.items():
            last_trading_day = date.fromisoformat(entry["last_trading_day"])
            for strike in entry["strikes"]:
                self.book.add(expiry, Decimal(strike), last_trading_day)

    def snapshot(self) -> dict[str, Any]:
        return {
            "seq": self.seq,
            "book": {
                expiry: {
                    "last_trading_day": self.book.last_trading_day(expiry).isoformat(),
                    "strikes": list(map(plain, self.book.strikes(expiry))),
                }
                for expiry in self.book
            },
            "last_close": self.last_close,
            "known": {key: [plain(p), day.isoformat()] for key, (p, day) in self.known.items()},
            "vetoes": list(map(_order_fields, self.vetoes)),
            "adds": list(map(_order_fields, self.adds)),
            "answered": sorted(self.answered),
            "ended_through": self.ended_through,
            "announced": self.announced,
            "announced_for": self.announced_for,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.seq = saved["seq"]
        self._add_series(saved["book"])
        self.last_close = saved["last_close"]
        self.known = {
            key: LastReference(Decimal(price), date.fromisoformat(day))
            for key, (price, day) in saved["known"].items()
        }
        self.vetoes = list(map(instruction_of, saved["vetoes"]))
        self.adds = list(map(instruction_of, saved["adds"]))
        self.answered = set(map(tuple, saved["answered"]))
        self.ended_through = saved["ended_through"]
        self.announced = list(map(tuple, saved["announced"]))
        self.announced_for = saved["announced_for"]


def instruction_of(event: Event) -> Instruction:
    return Instruction(
        date.fromisoformat(event["effective_date"]),
        event["ruling_id"],
        event["author"],
        event["reason"],
        event.get("expiry"),
        tuple(map(Decimal, event.get("strikes", ()))),
        event.get("above", 0),
        event.get("below", 0),
    )


def _order_fields(order: Instruction) -> dict[str, Any]:
    return order._asdict() | {
        "effective_date": order.effective_date.isoformat(),
        "strikes": list(map(plain, order.strikes)),
    }
