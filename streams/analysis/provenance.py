"""How a series came to be listed, adjusted or withdrawn, in sentences."""

from collections.abc import Mapping
from typing import Any

from rules.errors import quoted
from rules.values.decimals import plain, plain_or_none
from rules.values.series import IMPORTED
from streams.analysis.series_history import Grounds
from streams.events.series import SeriesAdjusted, SeriesWithdrawn

_WHOLE_REASON = 2000
_LADDER_CAUSES = {
    "new_expiry": "The expiry was new, so its whole ladder was listed",
    "ladder": "The book lacked it, so the ladder was topped up",
    "adjustment": "A corporate action had changed the expiry's series, so it got a fresh ladder",
}
_WITHDRAWALS = {
    "veto": "It was announced for {day}, and withdrawn before the open by a veto",
    "correction": "It was announced for {day}, and withdrawn when the close was worked out again",
    "closure": "It was announced for {day}, and withdrawn when that day was declared closed",
    "delist": "It was delisted on {day}",
    "revoke": "It was withdrawn on {day}, as the ruling that listed it was revoked",
}


def listing_story(grounds: Grounds) -> list[str]:
    if grounds.reason == IMPORTED:
        return [
            f"It came with the exchange's own book, in {ruling_words(grounds.why)}.",
            "No rule was applied to it, and it counts as an existing series.",
        ]
    why, rule = grounds.why, cited(grounds.rule)
    if cause := _LADDER_CAUSES.get(grounds.reason):
        return [*_ladder_story(grounds), f"{cause}{cited(grounds.rule, why['policy'])}."]
    match grounds.reason:
        case "breach_high":
            return _breach_story(grounds, "high", "above", "highest")
        case "breach_low":
            return _breach_story(grounds, "low", "below", "lowest")
        case "gap":
            return [
                f"On {grounds.session_date} the price reached {why['extreme']}, where a far strike "
                "had left a gap.",
                f"The policy fills such gaps, on scale {why['scale']}"
                f"{cited(grounds.rule, why['policy'])}.",
            ]
        case "request":
            return [
                f"A member asked for it, and it was granted in {ruling_words(why)}.",
                f"A granted strike is effective at once, intraday{rule}.",
            ]
    return [f"The Exchange added it at its discretion{rule}, in {ruling_words(why)}."]


def withdrawal_words(event: SeriesWithdrawn) -> str:
    start = _WITHDRAWALS.get(event.reason, "It was withdrawn on {day}")
    start = start.format(day=event.effective_date) + cited(event.rule)
    if "ruling_id" in event.why:
        return f"{start}, in {ruling_words(event.why)}."
    return f"{start}: {event.why['reason']}." if event.reason == "correction" else f"{start}."


def adjustment_words(event: SeriesAdjusted) -> str:
    lots = (plain_or_none(event.previous_lot_size), plain_or_none(event.lot_size))
    return (
        f"From {event.effective_date} its strike went from {plain(event.previous_strike)} to "
        f"{plain(event.strike)}, and its lot size from {lots[0]} to {lots[1]} "
        f"(version {event.version})"
        + (f", by {ruling_words(event.why)}." if "ruling_id" in event.why else ".")
    )


def ruling_words(why: Mapping[str, Any]) -> str:
    if "author" not in why:
        return f"ruling {why['ruling_id']}"
    return f"ruling {why['ruling_id']} by {why['author']}: {quoted(why['reason'], _WHOLE_REASON)}"


def cited(rule: str | None, policy: str | None = None) -> str:
    """In brackets after a space, or nothing where there is nothing to cite."""
    parts = ", ".join(filter(None, (rule, policy and f"policy {policy}")))
    return f" ({parts})" if parts else ""


def centre_words(session: object, reference: str, atm: str | None, *, is_adjusted: bool) -> str:
    name = "adjusted price" if is_adjusted else "reference"
    start = f"At the close of {session} the {name} was {reference}"
    if atm is None:
        return f"{start}, exactly halfway between two strikes, so none was at the money."
    return f"{start}, so the at-the-money strike was {atm}."


def step_words(step: int, scale: str) -> str:
    if step == 0:
        return f"the at-the-money strike, on scale {scale}"
    return f"step {abs(step)} {'above' if step > 0 else 'below'} the money, on scale {scale}"


def ladder_words(name: str | None) -> str:
    return f"ladder {quoted(name, 100)}" if name else "ladder"


def lifetime_words(months: int) -> str:
    return "1 month" if months == 1 else f"{months} months"


def _ladder_story(grounds: Grounds) -> list[str]:
    why, is_fresh = grounds.why, grounds.reason == "adjustment"
    return [
        centre_words(grounds.session_date, why["reference"], why["atm"], is_adjusted=is_fresh),
        f"In the {ladder_words(why.get('ladder'))} for a lifetime of "
        f"{lifetime_words(why['lifetime'])}, {plain(grounds.strike)} "
        f"is {step_words(why['step'], why['scale'])}.",
    ]


def _breach_story(grounds: Grounds, extreme: str, side: str, end: str) -> list[str]:
    why = grounds.why
    return [
        f"On {grounds.session_date} the {extreme} was {why['extreme']}, {side} the threshold of "
        f"{why['threshold']}: the second-{end} strike, counting any just added.",
        f"So the next strike {side} the {end}, on scale {why['scale']}, was listed"
        f"{cited(grounds.rule, why['policy'])}.",
    ]
