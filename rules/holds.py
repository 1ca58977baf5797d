"""When a close is held, so that it lists nothing until someone has looked at its prices."""

from collections.abc import Mapping
from typing import NamedTuple

from rules.decimals import plain
from rules.references import DayPrices, LastReference, is_stray, jumps
from rules.terms import Schedule


class Hold(NamedTuple):
    """Why nothing is listed: a cause such as `jump`, and a sentence."""

    cause: str
    detail: str


def price_hold(
    schedule: Schedule, prices: DayPrices, known: Mapping[str, LastReference]
) -> Hold | None:
    terms = schedule.terms
    for sentence in jumps(terms, prices.references, known).values():
        return Hold("jump", sentence)
    if schedule.policy.breach:
        anchors = [*prices.references.values(), *(last.price for last in known.values())]
        for name, extreme in (("high", prices.high), ("low", prices.low)):
            if extreme and is_stray(terms, extreme, anchors):
                return Hold("jump", f"the {name} of {plain(extreme)} is far from the reference")
    return None
