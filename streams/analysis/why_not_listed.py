"""Why the rules did not list a strike for a day, in sentences."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.prices.references import SPOT
from rules.rulebook.terms import OpenExpiry, Schedule, Terms
from rules.strikes.breach import breaches, gap_at, second_highest, second_lowest
from rules.strikes.ladder import Ladder
from rules.values.book import Book
from rules.values.decimals import plain, plain_or_none
from rules.values.expiry import Expiry
from streams.analysis.provenance import (
    centre_words,
    cited,
    ladder_words,
    lifetime_words,
    step_words,
)
from streams.events.series import SessionClosed

_YEARS_AHEAD = 11  # past the longest lifetime


class NotListed(NamedTuple):
    cause: str
    sentences: list[str]


class EffectiveDay(NamedTuple):
    """An effective date, with the close that listed for it and the book that it left."""

    date: date
    closed: SessionClosed | None
    book: Book
    opened: set[Expiry]  # the expiries that this close opened


def why_not_listed(terms: Terms, day: EffectiveDay, month: str, strike: Decimal) -> NotListed:
    schedule = applied_schedule(terms, day)
    if schedule is None:
        first = terms.product.first_effective_date
        sentence = f"No policy was in force: the first for {terms.product_name} starts on {first}."
        return NotListed("no_policy", [sentence])
    if month not in day.book and month not in schedule.open_expiries:
        return _not_open(schedule, day.date, month)
    if day.date >= (terms.suspended_from or date.max):
        return NotListed("suspended", [f"The contract is suspended from {terms.suspended_from}."])
    if month not in day.book and day.date >= (terms.wind_down_from or date.max):
        sentence = f"The contract is being wound down: no expiry opens from {terms.wind_down_from}."
        return NotListed("wound_down", [sentence])
    if not schedule.allows(strike):
        return _off_grid(schedule, strike)
    if day.closed is None:
        session = terms.calendar.before(day.date)
        return NotListed(
            "no_close", [f"The events have no close of {session}, which lists for it."]
        )
    reference = ladder_centre(terms, day.closed, month)
    if reference is None:
        return _not_judged(day.closed, month)
    expiry = schedule.expiry(month)
    cause, sentences = _against_ladder(schedule, day, expiry, reference, strike)
    if schedule.policy.breach and (strikes := day.book.strikes(month)) and month not in day.opened:
        sentences += _against_breach(schedule, day.closed, strikes, strike)
    add, request = (cited(terms.cite(kind, day.date)) for kind in ("add", "request"))
    ways = f"It is on the grid, so it can be added{add} or granted on request{request}."
    return NotListed(cause, sentences if cause == "terms_differ" else [*sentences, ways])


def applied_schedule(terms: Terms, day: EffectiveDay) -> Schedule | None:
    """Under the policy that the close says it applied, which a what-if may have moved."""
    schedule = terms.schedule(day.date)
    applied = day.closed and day.closed.policy
    if schedule and applied != schedule.policy_name and applied in terms.product.policies:
        return Schedule(terms, applied, schedule.front_month, schedule.weeklies)
    return schedule


def is_before_ex_date(closed: SessionClosed) -> bool:
    return any(action.ex_date > closed.session_date for action in closed.adjustments)


def ladder_centre(terms: Terms, closed: SessionClosed, expiry: str) -> Decimal | None:
    """Ahead of an ex-date, ladders are centred on the adjusted price."""
    centre, adjusted = closed.centre_of(expiry), closed.adjusted_prices
    if centre and is_before_ex_date(closed):
        return adjusted.get(terms.priced_on(expiry) or SPOT) or adjusted.get(SPOT)
    return centre


def _not_open(schedule: Schedule, day: date, month: str) -> NotListed:
    terms = schedule.terms
    if month < (first := schedule.open_expiries[0]) and month < str(day):
        return NotListed("ended", [f"The expiry had ended: {first} was the first."])
    sentences = [
        f"The expiry was not open. Policy {schedule.policy_name} ({schedule.policy.cite}) had "
        f"{', '.join(schedule.open_expiries)}."
    ]
    horizon = min(day + timedelta(days=366 * _YEARS_AHEAD), terms.calendar.last_session)
    while day < horizon and (later := terms.schedule(day)) and later.open_expiries[0] <= month:
        if month in later.open_expiries:
            return NotListed("not_open", [*sentences, f"The rulebook opens it on {day}."])
        day = terms.calendar.after(day)
    if day < horizon:
        sentences.append("The rulebook never opens that month.")
    return NotListed("not_open", sentences)


def _off_grid(schedule: Schedule, strike: Decimal) -> NotListed:
    nearest = filter(None, (schedule.allowed_below(strike), schedule.allowed_above(strike)))
    return NotListed(
        "off_grid",
        [
            f"It is off the grid: no scale of policy {schedule.policy_name} "
            f"({schedule.policy.cite}) has it, so no rule or ruling can list it.",
            f"Nearest on the grid: {' and '.join(map(plain, nearest))}.",
        ],
    )


def _not_judged(closed: SessionClosed, month: str) -> NotListed:
    session = closed.session_date
    mend = "A price ruling would have the session judged."
    if closed.status == "held":
        held = f"The session of {session} was held, so nothing was listed: {closed.detail}."
        return NotListed("held", [held, mend])
    sentence = f"At the close of {session} there was no reference price for {month}."
    return NotListed("no_price", [sentence, mend] if closed.status == "no_price" else [sentence])


def _against_ladder(
    schedule: Schedule, day: EffectiveDay, expiry: OpenExpiry, reference: Decimal, strike: Decimal
) -> NotListed:
    assert day.closed is not None
    closed, policy, is_new = day.closed, schedule.policy, expiry.name in day.opened
    is_new |= expiry.name not in day.book
    earlier = [
        listed
        for listed in day.book.strikes(expiry.name)
        if day.book.origins(expiry.name)[listed].listed_on != day.date
    ]
    (main_name, main), *extras = expiry.ladders(reference, day.date, earlier, is_new)
    centre = (closed.session_date, plain(reference), plain_or_none(main.atm))
    sentences = [centre_words(*centre, is_adjusted=is_before_ex_date(closed))]
    if closed.is_stale_for(expiry.name):
        sentences.append(
            "That session had no timely price, so the reference was the last one known."
        )
    title = (
        f"The {ladder_words(main_name)} for a lifetime of {lifetime_words(expiry.lifetime)} "
        f"({policy.cite}, policy {schedule.policy_name})"
    )
    cause, sentence = _place_in(main, title, strike)
    sentences.append(sentence)
    if not (policy.top_up or is_new):
        cause = "no_top_up" if cause == "terms_differ" else cause
        sentences.append("This policy has no top-up: a ladder is listed only as its expiry opens.")
    for name, ladder in extras:
        place, sentence = _place_in(ladder, f"The {ladder_words(name)}", strike)
        cause = place if place == "terms_differ" else cause
        sentences.append(sentence)
    for extra in expiry.extra_ladders:
        if extra.name not in dict(extras):
            span = "only as an expiry opens" if extra.first_day_only else f"from {extra.start}"
            sentences.append(f"The {ladder_words(extra.name)} applies {span}.")
    if cause == "terms_differ":
        sentences.append(
            "So these terms require it, and the events must have been made under others. "
            "Give those with --contracts, --rulebook or --policy."
        )
    return NotListed(cause, sentences)


def _place_in(ladder: Ladder, title: str, strike: Decimal) -> tuple[str, str]:
    """A cause, and the sentence that gives it."""
    below = [rung for rung in ladder.rungs if rung.strike <= strike]
    above = [rung for rung in ladder.rungs if rung.strike >= strike]
    if not ladder.rungs:
        return "outside_ladder", f"{title} had no strike."
    if not (below and above):
        end = below[-1] if below else above[0]
        return "outside_ladder", (
            f"{title} ran from {plain(ladder.strikes[0])} to {plain(ladder.strikes[-1])}. "
            f"{plain(strike)} is beyond its end, which is {step_words(end.step, end.scale)}."
        )
    if below[-1] == above[0]:
        return "terms_differ", f"{title} has it as {step_words(above[0].step, above[0].scale)}."
    lower, upper = (
        f"{plain(rung.strike)} ({step_words(rung.step, rung.scale)})"
        for rung in (below[-1], above[0])
    )
    return "between_steps", f"{title} passes over it, from {lower} to {upper}."


def _against_breach(
    schedule: Schedule, closed: SessionClosed, strikes: Sequence[Decimal], strike: Decimal
) -> list[str]:
    if strikes[0] < strike < strikes[-1]:
        ends = f"{plain(strikes[0])} and {plain(strikes[-1])}"
        sentences = [
            f"A breach lists only beyond the lowest and highest strikes, which were {ends}."
        ]
        if gap := gap_at(schedule, strikes, strike):
            sentences.append(f"That leaves a gap from {plain(gap[0])} to {plain(gap[1])}.")
        return sentences
    if strike > strikes[-1]:
        name, side, end = "high", "above", "highest"
        extreme, threshold = closed.high, second_highest(strikes)
    else:
        name, side, end = "low", "below", "lowest"
        extreme, threshold = closed.low, second_lowest(strikes)
    rule = schedule.terms.cite(f"breach_{name}", closed.effective_date) or "the breach rule"
    if extreme is None:
        return [f"The session had no {name}, so {rule} did not apply."]
    start = f"The {name} was {plain(extreme)}"
    limit = f"the threshold of {plain(threshold)}, the second-{end} strike after the close"
    if any(breach.side == name for breach in breaches(strikes, closed.high, closed.low)):
        return [f"{start}, {side} {limit}, but what {rule} called for was not all listed."]
    return [f"{start}, not {side} {limit}, so {rule} called for no more."]
