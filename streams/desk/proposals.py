"""A ruling before it is sent: whether it is a repeat, what it would do, and any doubt about it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from rules.errors import InputError, quoted
from rules.rulebook.terms import Terms
from rules.rulings.days import RulingDays
from rules.rulings.refusals import RefusedError
from rules.rulings.ruling import Ruling
from rules.rulings.typo_checks import Outlook
from streams.events.answers import Answer
from streams.events.series import Event, RulingApplied, SeriesListed
from streams.files.desk.rulings import id_by_content
from streams.kafka.ruling_client import RulingClient
from streams.listing.preview import Preview, Previewer


class Proposal(NamedTuple):
    """With an `earlier` answer it is a repeat, and is not sent.

    `lapse` says why an earlier ruling in the same words no longer holds. `lack` says whose
    signature is still needed, and the preview is then of what it would do once it has that.
    """

    ruling: Ruling
    earlier: Answer | None = None
    lapse: str | None = None
    preview: Preview | None = None
    doubt: str | None = None
    lack: str | None = None

    @property
    def expected(self) -> list[Event]:
        known = self.earlier or self.preview
        return known.events if known else []


class Proposer:
    """There is no preview where the workers' contracts could not be read."""

    def __init__(
        self, client: RulingClient, sign: Callable[[Ruling], Ruling] | None = None
    ) -> None:
        self._client, self._sign = client, sign
        self._desk = client.contracts.desk if client.contracts else None
        self._previewers = {
            name: Previewer(ledger, client.contracts.get(name), client.sessions.get(name))
            for name, ledger in client.ledgers.items()
            if client.contracts
        }

    def propose(self, ruling: Ruling, *, has_own_id: bool) -> Proposal:
        """The same words are a new ruling once the earlier has lapsed."""
        return self._previewed(self._sendings(ruling, has_own_id)[-1])

    def propose_file(self, rows: Sequence[tuple[Ruling, bool]]) -> list[Proposal]:
        """Each row says whether it has its own id. A file that is sent again undoes nothing."""
        histories = [self._sendings(*row) for row in rows]
        last_applied = {
            ruling.contract: place
            for place, ((ruling, _), sendings) in enumerate(zip(rows, histories, strict=True))
            if any(_is_applied(sending.earlier) for sending in sendings)
        }
        proposals = []
        for place, (*before, latest) in enumerate(histories):
            is_followed = place < last_applied.get(latest.ruling.contract, 0)
            if before and not latest.earlier and not self._is_due(latest, before[-1], is_followed):
                latest = before[-1]
            if is_followed and latest.earlier:  # the file itself may have ended it
                latest = latest._replace(lapse=None)
            proposals.append(self._previewed(latest))
        return proposals

    def _sendings(self, ruling: Ruling, has_own_id: bool) -> list[Proposal]:
        """Those of the same words that have lapsed, and then one that holds or is new.

        Each but the first has a number after its id.
        """
        ledger, sendings = self._client.ledgers[ruling.contract], list[Proposal]()
        is_dated, lapse = has_own_id or ruling.date is not None, None
        for number in count(1):
            named = ruling.model_copy(update={"id": f"{ruling.id}-{number}"} if sendings else {})
            named = self._signed(named)
            if earlier := ledger.answer_to(named):
                lapse = ledger.why_lapsed(named, earlier, is_dated=is_dated)
            sendings.append(Proposal(named, earlier, lapse))
            if has_own_id or not (earlier and lapse):
                break
        return sendings

    def _signed(self, ruling: Ruling) -> Ruling:
        """Nobody signs beside a false signature. Their preview would show only a refusal, and
        anyone could then take the false one off."""
        signed = self._sign(ruling) if self._sign else ruling
        if self._desk and ruling.signatures:
            try:
                others = signed.signatures[:-1] if self._sign else ()
                self._desk.signers(signed.model_copy(update={"signatures": others}))
            except RefusedError:
                return ruling
        return signed

    def _is_due(self, new: Proposal, old: Proposal, is_followed: bool) -> bool:
        """A row is sent again if it was for an earlier day, or was refused and would now pass."""
        contract = new.ruling.contract
        if old.earlier and _is_applied(old.earlier):
            ledger = self._client.ledgers[contract]
            return ledger.why_lapsed(old.ruling, old.earlier, is_dated=True) is None
        previewer = self._previewers.get(contract)
        return not is_followed and (previewer is None or previewer.would_apply(new.ruling))

    def _previewed(self, proposal: Proposal) -> Proposal:
        if proposal.earlier:
            return proposal
        ruling, desk, lack = proposal.ruling, self._desk, None
        with suppress(RefusedError):  # the preview shows a false signature as a refusal
            lack = desk.lack(ruling, desk.signers(ruling)) if desk else None
        previewer = self._previewers.get(ruling.contract)
        preview = previewer.preview(ruling, None if lack else desk) if previewer else None
        doubt = _doubt(self._client, ruling, preview)
        return proposal._replace(preview=preview, doubt=doubt, lack=lack)


def as_sent(ruling: Ruling, now: datetime, contracts: Mapping[str, Terms]) -> Ruling:
    """With its time. If it has no date, an id that was made from its content gains today's."""
    if ruling.signatures:
        return ruling
    identity, terms = ruling.id, contracts.get(ruling.contract)
    if ruling.date is None and identity == id_by_content(ruling):
        identity = id_by_content(ruling, f"{terms.day_of(now) if terms else now:%Y%m%d}-")
    return ruling.model_copy(update={"id": identity, "at": now})


def file_rows(
    file: str, rulings: Sequence[Ruling], now: datetime, contracts: Mapping[str, Terms]
) -> list[tuple[Ruling, bool]]:
    """For `propose_file`. A row that is there twice counts once."""
    rows: dict[tuple[str, str], tuple[Ruling, bool]] = {}
    for given in rulings:
        ruling = as_sent(given, now, contracts)
        has_own_id = bool(given.signatures) or given.id != id_by_content(given)
        first, _ = rows.setdefault((ruling.contract, ruling.id), (ruling, has_own_id))
        if first.digest != ruling.digest:
            name = quoted(ruling.id)
            raise InputError(f"{file}: two rulings for {ruling.contract} have the id {name}")
    if not rows:
        raise InputError(f"{file}: it holds no ruling")
    return list(rows.values())


def _is_applied(answer: Answer | None) -> bool:
    return answer is not None and isinstance(answer.heading, RulingApplied)


def _doubt(client: RulingClient, ruling: Ruling, preview: Preview | None) -> str | None:
    ledger, session = client.ledgers[ruling.contract], client.sessions.get(ruling.contract)
    caused = preview.series_events if preview else []
    listed = [event.strike for event in caused if isinstance(event, SeriesListed)]
    next_day = ledger.effective_date or date.min
    if terms := client.contracts and client.contracts.get(ruling.contract):
        days = RulingDays(ledger, terms, session and session.day, ruling.date, ruling.sent_at)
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
