"""How a strike came to be listed, or struck out, in sentences."""

from rules.errors import quoted
from streams.events.ledger import Event

_WHOLE_REASON = 2000


def listing_story(event: Event) -> list[str]:
    """Of a `series.listed` event, or of the import that brought the strike."""
    if event["type"] == "ruling.applied":
        return [
            f"It came with the exchange's own book, in {ruling_words(event)}.",
            "No rule was applied to it, and it counts as an existing series.",
        ]
    why, rule = event["why"], event["rule"]
    match event["reason"]:
        case "new_expiry":
            cause = "The expiry was new, so its whole ladder was listed"
            return [*_ladder_story(event), f"{cause} ({rule}, policy {why['policy']})."]
        case "ladder":
            cause = "The book lacked it, so the ladder was topped up"
            return [*_ladder_story(event), f"{cause} ({rule}, policy {why['policy']})."]
        case "breach_high":
            return _breach_story(event, "high", "above", "highest")
        case "breach_low":
            return _breach_story(event, "low", "below", "lowest")
        case "request":
            return [
                f"A member asked for it, and it was granted in {ruling_words(why)}.",
                f"A granted strike is effective at once, intraday ({rule}).",
            ]
    return [f"The Exchange added it at its discretion ({rule}), in {ruling_words(why)}."]


def ruling_words(ruling: Event) -> str:
    reason = quoted(ruling["reason"], _WHOLE_REASON)
    return f"ruling {ruling['ruling_id']} by {ruling['author']}: {reason}"


def centre_words(session: str, reference: str, atm: str | None) -> str:
    start = f"At the close of {session} the reference was {reference}"
    if atm is None:
        return f"{start}, exactly halfway between two strikes, so none was at the money."
    return f"{start}, so the at-the-money strike was {atm}."


def step_words(step: int, scale: str) -> str:
    if step == 0:
        return f"the at-the-money strike, on scale {scale}"
    return f"step {abs(step)} {'above' if step > 0 else 'below'} the money, on scale {scale}"


def _ladder_story(event: Event) -> list[str]:
    why = event["why"]
    return [
        centre_words(event["session_date"], why["reference"], why["atm"]),
        f"In the ladder for a lifetime of {lifetime_words(why['lifetime'])}, {event['strike']} is "
        f"{step_words(why['step'], why['scale'])}.",
    ]


def lifetime_words(months: int) -> str:
    return "1 month" if months == 1 else f"{months} months"


def _breach_story(event: Event, extreme: str, side: str, end: str) -> list[str]:
    why = event["why"]
    return [
        f"On {event['session_date']} the {extreme} was {why['extreme']}, {side} the threshold of "
        f"{why['threshold']}: the second-{end} strike, counting any just added.",
        f"So the next strike {side} the {end}, on scale {why['scale']}, was listed "
        f"({event['rule']}, policy {why['policy']}).",
    ]
