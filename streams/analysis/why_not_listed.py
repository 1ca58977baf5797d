"""Why the rules did not list a strike for a day, in sentences."""

from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from rules.book import Book, second_highest, second_lowest
from rules.calendar import LAST_SESSION
from rules.decimals import plain, plain_or_none
from rules.terms import OpenExpiry, Schedule, Terms
from streams.analysis.holdings import is_stale, reference_of
from streams.analysis.provenance import centre_words, lifetime_words, step_words
from streams.events.ledger import Event
from streams.listing.closing import prices_of

_YEARS_AHEAD = 11  # past the longest lifetime


class NotListed(NamedTuple):
    cause: str
    sentences: list[str]


class EffectiveDay(NamedTuple):
    """An effective date, with the close that listed for it and the book that it left."""

    date: date
    closed: Event | None
    book: Book
    opened: set[str]  # the expiries that this close opened


def why_absent(terms: Terms, day: EffectiveDay, month: str, strike: Decimal) -> NotListed:
    schedule = schedule_of(terms, day)
    if schedule is None:
        first = terms.product.first_effective_date
        sentence = f"No policy was in force: the first for {terms.product_name} starts on {first}."
        return NotListed("no_policy", [sentence])
    if month not in day.book and month not in schedule.open_months:
        return _not_open(schedule, day.date, month)
    if not schedule.allows(strike):
        return _off_grid(schedule, strike)
    if day.closed is None:
        session = terms.calendar.before(day.date)
        return NotListed(
            "no_close", [f"The events have no close of {session}, which lists for it."]
        )
    reference = reference_of(day.closed, month)
    if reference is None:
        return _not_judged(day.closed, month)
    expiry = schedule.expiry(month)
    cause, sentences = _against_ladder(schedule, day, expiry, reference, strike)
    if month in day.book and month not in day.opened:
        sentences += _against_breach(schedule, day, expiry, strike)
    ways = "It is on the grid, so it can be added (Lo.3.6) or granted on request (3260 §3)."
    return NotListed(cause, sentences if cause == "terms_differ" else [*sentences, ways])


def schedule_of(terms: Terms, day: EffectiveDay) -> Schedule | None:
    """Under the policy that the close says it applied, which a what-if may have moved."""
    schedule = terms.schedule(day.date)
    applied = day.closed and day.closed.get("policy")
    if schedule and applied != schedule.policy_name and applied in terms.product.policies:
        return Schedule(terms, applied, schedule.front_month)
    return schedule


def _not_open(schedule: Schedule, day: date, month: str) -> NotListed:
    terms = schedule.terms
    if month < schedule.front_month:
        return NotListed("ended", [f"The expiry had ended: {schedule.front_month} was the first."])
    sentences = [
        f"The expiry was not open. Policy {schedule.policy_name} ({schedule.policy.cite}) had "
        f"{', '.join(schedule.open_months)}."
    ]
    horizon = min(day + timedelta(days=366 * _YEARS_AHEAD), LAST_SESSION)
    while day < horizon and (later := terms.schedule(day)) and later.front_month <= month:
        if month in later.open_months:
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


def _not_judged(closed: Event, month: str) -> NotListed:
    session = closed["session_date"]
    mend = "A price ruling would have the session judged."
    if closed["status"] == "held":
        held = f"The session of {session} was held, so nothing was listed: {closed['detail']}."
        return NotListed("held", [held, mend])
    sentence = f"At the close of {session} there was no reference price for {month}."
    return NotListed("no_price", [sentence, mend] if closed["status"] == "no_price" else [sentence])


def _against_ladder(
    schedule: Schedule, day: EffectiveDay, expiry: OpenExpiry, reference: Decimal, strike: Decimal
) -> NotListed:
    closed, policy, ladder = day.closed or {}, schedule.policy, expiry.shape.around(reference)
    sentences = [centre_words(closed["session_date"], plain(reference), plain_or_none(ladder.atm))]
    if is_stale(closed, expiry.month):
        sentences.append("That session had no price, so the reference was the last one known.")
    name = (
        f"The ladder for a lifetime of {lifetime_words(expiry.lifetime)} "
        f"({policy.cite}, policy {schedule.policy_name})"
    )
    below = [rung for rung in ladder.rungs if rung.strike <= strike]
    above = [rung for rung in ladder.rungs if rung.strike >= strike]
    is_applied = policy.top_up or expiry.month in day.opened or expiry.month not in day.book
    if not (below and above):
        cause, end = "outside_ladder", below[-1] if below else above[0]
        sentences.append(
            f"{name} ran from {plain(ladder.strikes[0])} to {plain(ladder.strikes[-1])}. "
            f"{plain(strike)} is beyond its end, which is {step_words(end.step, end.scale)}."
        )
    elif below[-1] != above[0]:
        cause = "between_steps"
        lower, upper = (
            f"{plain(rung.strike)} ({step_words(rung.step, rung.scale)})"
            for rung in (below[-1], above[0])
        )
        sentences.append(f"{name} passes over it, from {lower} to {upper}.")
    else:
        cause = "terms_differ" if is_applied else "no_top_up"
        sentences.append(f"{name} has it as {step_words(above[0].step, above[0].scale)}.")
    if not is_applied:
        sentences.append("This policy has no top-up: a ladder is listed only as its expiry opens.")
    if cause == "terms_differ":
        sentences.append(
            "So these terms require it, and the events must have been made under others. "
            "Give those with --contracts, --rulebook or --policy."
        )
    return NotListed(cause, sentences)


def _against_breach(
    schedule: Schedule, day: EffectiveDay, expiry: OpenExpiry, strike: Decimal
) -> list[str]:
    if not schedule.policy.breach or day.closed is None:
        return []
    strikes, prices = day.book.strikes(expiry.month), prices_of(day.closed)
    if strikes[0] < strike < strikes[-1]:
        return [
            f"Lo.3.4 lists only beyond the lowest and highest strikes, which were "
            f"{plain(strikes[0])} and {plain(strikes[-1])}."
        ]
    if strike > strikes[-1]:
        words, rule = ("high", "above", "highest"), "Lo.3.4(a)"
        extreme, threshold = prices.high, second_highest(strikes)
        is_crossed = extreme is not None and extreme > threshold
    else:
        words, rule = ("low", "below", "lowest"), "Lo.3.4(b)"
        extreme, threshold = prices.low, second_lowest(strikes)
        is_crossed = extreme is not None and extreme < threshold
    name, side, end = words
    if extreme is None:
        return [f"The session had no {name}, so {rule} did not apply."]
    start = f"The {name} was {plain(extreme)}"
    limit = f"the threshold of {plain(threshold)}, the second-{end} strike after the close"
    if is_crossed:
        return [f"{start}, {side} {limit}, but what {rule} called for was not all listed."]
    return [f"{start}, not {side} {limit}, so {rule} called for no more."]
