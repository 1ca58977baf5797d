"""A ruling before it is sent: whether it is a repeat, what it would do, and any doubt about it."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from rules.errors import InputError
from rules.rulings.days import RulingDays
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Ruling
from rules.rulings.typo_checks import Outlook
from streams.events.answers import Answer
from streams.events.series import Event, SeriesListed
from streams.kafka.ruling_client import RulingClient
from streams.listing.preview import Preview, Previewer


class Proposal(NamedTuple):
    """With an `earlier` answer it is a repeat, and is not sent.

    `lapse` says why an earlier ruling in the same words no longer holds.
    """

    ruling: Ruling
    earlier: Answer | None = None
    lapse: str | None = None
    preview: Preview | None = None
    doubt: str | None = None

    @property
    def expected(self) -> list[Event]:
        known = self.earlier or self.preview
        return known.events if known else []


def propose(client: RulingClient, rulings: Sequence[Ruling], *, has_own_id: bool) -> list[Proposal]:
    """There is no preview where the workers' contracts could not be read."""
    previewers = {
        name: Previewer(ledger, client.contracts.get(name), client.sessions.get(name))
        for name, ledger in client.ledgers.items()
        if client.contracts
    }
    proposals = []
    for ruling in rulings:
        proposal = _named(client, ruling, has_own_id)
        if not proposal.earlier:
            previewer = previewers.get(ruling.contract)
            preview = previewer.preview(proposal.ruling) if previewer else None
            proposal = proposal._replace(preview=preview, doubt=_doubt(client, ruling, preview))
        proposals.append(proposal)
    return proposals


def _named(client: RulingClient, ruling: Ruling, has_own_id: bool) -> Proposal:
    """The same words are a new ruling, with a number after its id, once the earlier has lapsed."""
    ledger, stem, lapse, numbers = client.ledgers[ruling.contract], ruling.id, None, count(2)
    while earlier := client.answer_to(ruling):
        lapse = ledger.why_lapsed(ruling, earlier, is_dated=has_own_id or ruling.date is not None)
        if has_own_id or lapse is None:
            break
        ruling = ruling.model_copy(update={"id": f"{stem}-{next(numbers)}"})
    return Proposal(ruling, earlier, lapse)


def _doubt(client: RulingClient, ruling: Ruling, preview: Preview | None) -> str | None:
    ledger, session = client.ledgers[ruling.contract], client.sessions.get(ruling.contract)
    caused = preview.series_events if preview else []
    listed = [event.strike for event in caused if isinstance(event, SeriesListed)]
    next_day = ledger.effective_date or date.min
    if terms := client.contracts and client.contracts.get(ruling.contract):
        days = RulingDays(ledger, terms, session and session.day, ruling.date, ruling.at)
        with suppress(InputError, RefusedError):
            next_day = days.next_to_open()
    is_held = ledger.last is not None and ledger.last.status == "held"
    prices = _latest_prices(client, ruling.contract)
    return ruling.doubt(Outlook(ledger.book, prices, listed, next_day, is_held))


def _latest_prices(client: RulingClient, contract: str) -> set[Decimal]:
    """Those before the last close count too, since the ruling may be to correct that close."""
    ledger, session = client.ledgers[contract], client.sessions.get(contract)
    prices = {last.price for last in ledger.references.values()}
    if last := ledger.last:
        prices.update(last.feed_prices.references.values())
        prices.update(earlier.price for earlier in last.past.references.values())
    return prices.union(session.prices.references.values() if session else ())
