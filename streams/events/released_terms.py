"""Terms as the first release recorded them. Its subscribers refuse any key that it lacked."""

from collections.abc import Mapping
from typing import Any

from rules.errors import InputError
from rules.rulebook.loading import Rulebook, default_venue
from rules.rulebook.product import Product
from rules.rulebook.schema import validated

CONTRACT_KEYS = frozenset(("product", "underlying", "cycle", "max_lifetime", "scale", "centre"))

_CALENDAR_KEYS = ("closures", "half_days", "full_days")
_HOURS_KEYS = ("open", "close", "half_day_close", "reference", "half_day_reference")
_GUARD_KEYS = (
    *("spike", "confirmations", "bar_outlier"),
    *("jump", "stale_days", "max_strikes_per_close"),
)
_PRODUCT_KEYS = ("reference_times", "last_trading_day", "future", "alternative_scales")
_POLICY_KEYS = (
    *("from", "cite", "top_up", "top_up_cite", "breach"),
    *("halfway", "scales", "expiries", "ladders"),
)

# That release cited these for every product on every date, and `verify` recomputes its events.
_CITES = {
    "breach_high": "Lo.3.4(a)",
    "breach_low": "Lo.3.4(b)",
    "veto": "Lo.3.5",
    "add": "Lo.3.6",
    "request": "3260 §3",
}
_CFI = {"ftse100": "EICS", "index": "EICS", "equity": "ASPS"}


def released_rulebook(rulebook: Rulebook) -> dict[str, Any]:
    """The products that the first release can describe. It knew one venue."""
    venue = rulebook.venues.get(default_venue().mic)
    return {
        "calendar": _only(venue.document(), _CALENDAR_KEYS) if venue else {},
        "products": {
            name: _released_product(product)
            for name, product in rulebook.products.items()
            if _can_be_described(product)
        },
    }


def read_released_rulebook(document: Any, source: str) -> Rulebook:
    venue = default_venue()
    try:
        upgraded = {
            "venues": {venue.mic: venue.document() | document.get("calendar", {})},
            "products": {
                name: product | {"venue": venue.mic, "cites": _CITES, "cfi": _CFI.get(name)}
                for name, product in document["products"].items()
            },
        }
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{source}: the record does not hold a rulebook") from None
    return validated(Rulebook, upgraded, source)


def _can_be_described(product: Product) -> bool:
    policies = product.policies.values()
    return (
        product.venue == default_venue().mic
        and not any(day.if_closed == "after" or day.roll_first for day in product.last_trading_day)
        and not any(policy.weeklies for policy in policies)
        and not any(run.after for policy in policies for run in (*policy.expiries, *policy.ladders))
        and not any(ladder.cover for policy in policies for ladder in policy.ladders)
    )


def _released_product(product: Product) -> dict[str, Any]:
    document = product.document()
    return _only(document, _PRODUCT_KEYS) | {
        "hours": _only(document["hours"], _HOURS_KEYS),
        "guards": _only(product.guards.model_dump(mode="json"), _GUARD_KEYS),
        "policies": {name: _only(one, _POLICY_KEYS) for name, one in document["policies"].items()},
    }


def _only(table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: table[key] for key in keys if key in table}
