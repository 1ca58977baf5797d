"""The keys that each earlier release knows, and the terms cut down to them.

These tables never change. A new key is in none of them, so no earlier release is shown it. If it
bears on a product's expiries or ladders, that release is not shown the product either.
"""

from collections.abc import Callable, Mapping
from typing import Any

from rules.rulebook.last_trading_day import ORDINALS
from rules.rulebook.loading import default_venue

Document = dict[str, Any]


def _keys(names: str = "", **tables: Document) -> Document:
    """`names` hold values. `tables` hold a table or a list of them, with keys of their own."""
    return dict.fromkeys(names.split()) | tables


def _named(keys: Document) -> Document:
    return {"*": keys}


_V1_MONTHS = _keys("months within nearest")
_V1_DAY = _keys("months day months_before weekday_before business_days_before")
_V1_POLICY = _keys(
    "from cite top_up top_up_cite breach halfway scales",
    expiries=_V1_MONTHS,
    ladders=_V1_MONTHS | _keys("steps"),
)
_V1_PRODUCT = _keys(
    "alternative_scales",
    hours=_keys("open close half_day_close reference half_day_reference"),
    guards=_keys("spike confirmations bar_outlier jump stale_days max_strikes_per_close"),
    reference_times=_keys("from until time"),
    future=_keys("months months_later"),
    last_trading_day=_V1_DAY,
    policies=_named(_V1_POLICY),
)
_V1_CALENDAR = _keys("closures half_days full_days")
_V1_CONTRACT = _keys("product underlying cycle max_lifetime scale centre")

_V2_CITES = _keys("breach_high breach_low veto add request adjust delist")
_V2_POLICY = _V1_POLICY | _keys(
    "fill_gaps",
    cites=_V2_CITES,
    expiries=_V1_MONTHS | _keys("after"),
    ladders=_V1_MONTHS | _keys("after steps", cover=_keys("fraction scale")),
    weeklies=_keys("weekday nearest skip business_days_before if_closed roll_first"),
)
_V2_PRODUCT = _V1_PRODUCT | _keys(
    "venue lot_size cfi",
    hours=_V1_PRODUCT["hours"] | _keys("breaks"),
    guards=_V1_PRODUCT["guards"] | _keys("run_seconds gap max_reference_age_minutes"),
    adjustment=_keys("strike_by strike_places"),
    cites=_V2_CITES,
    cites_with_breach=_V2_CITES,
    last_trading_day=_V1_DAY | _keys("if_closed roll_first"),
    policies=_named(_V2_POLICY),
)
_V2_VENUE = _V1_CALENDAR | _keys("mic zone calendar holidays_through")
_V2_CONTRACT = _V1_CONTRACT | _keys("lot_size first_expiry wind_down_from suspended_from prices_by")
_V2_LACKS_DAYS = {f"{ordinal} business day" for ordinal in ORDINALS[1:]}

_EXPIRIES_AND_LADDERS = ("last_trading_day", "expiries", "weeklies", "ladders", "extra_ladders")

# Release 0.1.0 cited these for every product on every date, and `verify` recomputes its events.
_V1_CITES = {
    "breach_high": "Lo.3.4(a)",
    "breach_low": "Lo.3.4(b)",
    "veto": "Lo.3.5",
    "add": "Lo.3.6",
    "request": "3260 §3",
}
_V1_CFI = {"ftse100": "EICS", "index": "EICS", "equity": "ASPS"}


def as_v2_reads(whole: Document) -> Document:
    def has_known_values(product: Document) -> bool:
        days = {rule["day"] for rule in product.get("last_trading_day", ())}
        weeklies = [policy.get("weeklies") for policy in product["policies"].values()]
        return bool(days) and not days & _V2_LACKS_DAYS and list not in map(type, weeklies)

    products, contracts = _readable(whole, _V2_PRODUCT, _V2_CONTRACT, has_known_values)
    venues = _cut(whole["rulebook"]["venues"], _named(_V2_VENUE))
    return {"rulebook": {"venues": venues, "products": products}, "contracts": contracts}


def as_v1_reads(v2: Document) -> Document:
    """It knew one venue, and not the status of a close that winds down or is suspended."""
    mic = default_venue().mic
    products, contracts = _readable(v2, _V1_PRODUCT, _V1_CONTRACT, lambda p: p["venue"] == mic)
    for product in products.values():
        product["guards"].setdefault("confirmations", 2)  # it had no default
    for name, contract in v2["contracts"].items():
        if contract.keys() & {"wind_down_from", "suspended_from"}:
            contracts.pop(name, None)
    calendar = _cut(v2["rulebook"]["venues"].get(mic, {}), _V1_CALENDAR)
    return {"rulebook": {"calendar": calendar, "products": products}, "contracts": contracts}


def from_v1(v1: Mapping[str, Any]) -> Document:
    venue, rulebook = default_venue(), v1["rulebook"]
    venues = {venue.mic: venue.document() | rulebook.get("calendar", {})}
    products = {
        name: product | {"venue": venue.mic, "cites": _V1_CITES, "cfi": _V1_CFI.get(name)}
        for name, product in rulebook["products"].items()
    }
    return {"rulebook": {"venues": venues, "products": products}, "contracts": v1["contracts"]}


def _readable(
    terms: Document, product_keys: Document, contract_keys: Document, fits: Callable[[Any], bool]
) -> tuple[Document, Document]:
    """The products and the contracts that a release can be shown."""
    products = {}
    for name, product in terms["rulebook"]["products"].items():
        cut = _cut(product, product_keys)
        if fits(product) and _expiries_and_ladders(cut) == _expiries_and_ladders(product):
            products[name] = cut
    shown = {name: keys for name, keys in terms["contracts"].items() if keys["product"] in products}
    return products, _cut(shown, _named(contract_keys))


def _expiries_and_ladders(product: Document) -> list[Any]:
    tables = (product, *product["policies"].values())
    return [table.get(key) for table in tables for key in _EXPIRIES_AND_LADDERS]


def _cut(value: Any, keys: Document | None) -> Any:
    if keys is None:
        return value
    if isinstance(value, list):
        return [_cut(item, keys) for item in value]
    if "*" in keys:
        return {name: _cut(table, keys["*"]) for name, table in value.items()}
    return {key: _cut(value[key], keys[key]) for key in value if key in keys}
