"""Runs the two audits: of a real book for missing strikes, and of a record for differences."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

from rules.rulebook.contracts import Contracts
from rules.rulebook.terms import Terms
from rules.rulings.adjust import Adjust
from rules.rulings.ruling import Ruling
from rules.rulings.strike_rulings import Veto
from streams.analysis.missing_strikes import BookAudit, BookFindings
from streams.analysis.record_differences import RecordFindings, compare_with_record
from streams.events.series import Event, RulingApplied, RulingRefused, SessionClosed
from streams.files.desk.books import BookRow
from streams.files.desk.rulings import import_rulings
from streams.replay.request import ReplayRequest
from streams.replay.timeline import Phase, moment_of

Books = Mapping[str, Sequence[BookRow]]


def audit_books(
    request: ReplayRequest,
    contracts: Contracts,
    books: Books,
    since: date | None,
    until: date | None,
) -> dict[str, BookFindings]:
    """What the policy required of each real book, day by day."""
    rulings = [ruling for ruling in request.read_rulings() if ruling.contract in contracts]
    calendars = {terms.calendar for terms in contracts.values()}
    request = replace(
        request,
        first_day=since and min(calendar.before(since) for calendar in calendars),
        last_day=until and max(calendar.before(until) for calendar in calendars),
        rulings_file=None,  # it may be a pipe, which reads only once
    )
    replayed = _events(request, contracts, [*rulings, *_introductions(contracts, books)])
    findings = {}
    for name, terms in contracts.items():
        events = replayed[name]
        revoked = {event.revokes for event in events if isinstance(event, RulingApplied)}
        refused = {event.ruling_id for event in events if isinstance(event, RulingRefused)}
        own = [ruling for ruling in rulings if ruling.contract == name and ruling.id not in revoked]
        # Taken from the file, since a veto may be for an expiry that the replay does not have, and
        # an ex-date may be before the replay starts.
        vetoes = [_veto(veto, terms, request.grace) for veto in own if isinstance(veto, Veto)]
        actions = (ruling for ruling in own if isinstance(ruling, Adjust))
        ex_dates = [action.date for action in actions if action.date and action.id not in refused]
        closes = {e.effective_date: e for e in events if isinstance(e, SessionClosed)}
        findings[name] = BookAudit(terms, books[name], closes, vetoes, ex_dates).run(since, until)
    return findings


def audit_records(
    request: ReplayRequest,
    contracts: Contracts,
    records: Books,
    since: date | None,
    until: date | None,
) -> dict[str, RecordFindings]:
    """All the prices are replayed, because each day's listings depend on those before."""
    replayed = _events(request, contracts, ())
    return {
        name: compare_with_record(records[name], replayed[name], terms.cycle, since, until)
        for name, terms in contracts.items()
    }


def _events(
    request: ReplayRequest, contracts: Contracts, rulings: Sequence[Ruling]
) -> dict[str, list[Event]]:
    (replay,) = request.tracked(contracts, own_rulings=rulings)
    events: dict[str, list[Event]] = defaultdict(list)
    for event in replay.events():
        events[event.contract].append(event)
    for line in replay.tally.lines("line" if request.files else "offset"):
        request.warn(line)
    return events


def _introductions(contracts: Contracts, books: Books) -> Iterator[Ruling]:
    """A close keeps a month's own price only if it is open, so each is imported as it opens."""
    for name, rows in books.items():
        terms, by_expiry = contracts[name], defaultdict(list)
        first, last = terms.calendar.first_session, terms.calendar.last_session
        for row in rows:
            if terms.priced_on(row.expiry):
                by_expiry[row.expiry].append(row)
        for own in by_expiry.values():
            opens = min(row.listed_on or date.min for row in own)
            eve = terms.calendar.before(min(max(opens, first), last))
            yield from import_rulings(name, own, "audit", "the real book", max(eve, first))


def _veto(ruling: Veto, terms: Terms, grace: timedelta) -> Veto:
    """With the day that it is for."""
    sent, phase = moment_of(ruling, terms, grace, None)
    is_early = phase is Phase.BEFORE_OPEN
    coming = terms.calendar.on_or_after(sent) if is_early else terms.calendar.after(sent)
    return ruling.model_copy(update={"date": ruling.date or coming})
