"""The built-in rulebooks, one for each exchange, with a user's file laid over them."""

from functools import cache
from importlib.resources import files
from typing import Any, Self

from pydantic import model_validator

from rules.errors import InputError, quoted, unknown
from rules.rulebook.hours import Hours
from rules.rulebook.policy import Citations
from rules.rulebook.product import Guards, Product
from rules.rulebook.schema import NAME_RULE, Entry, is_name, parse_toml, validated
from rules.rulebook.venue import CalendarChanges, Venue

FORMAT_VERSION = 3

_VERSION_1_PRODUCTS = {
    *("ftse100", "index", "equity", "stir", "stir-midcurve", "bond", "swapnote-2y", "swapnote-5y"),
    *("swapnote-10y", "cocoa", "robusta", "white-sugar", "wheat"),
}


class Defaults(Entry):
    """What each product of a venue has unless it sets its own."""

    hours: Hours | None = None
    guards: Guards
    cites: Citations | None = None
    cites_with_breach: Citations | None = None


class Rulebook(Entry):
    venues: dict[str, Venue]
    products: dict[str, Product]

    @model_validator(mode="after")
    def _check_venues_exist(self) -> Self:
        for name, product in self.products.items():
            _require_venue(name, product.venue, self.venues)
        return self

    def only(self, product_names: set[str]) -> "Rulebook":
        """These products and their venues."""
        products = {name: self.products[name] for name in sorted(product_names)}
        venues = {product.venue: self.venues[product.venue] for product in products.values()}
        return Rulebook.model_construct(venues=venues, products=products)

    def with_policy_throughout(self, name: str) -> "Rulebook":
        """A what-if: in each product that has this policy, it holds at every date."""
        products = dict(self.products)
        for key, product in self.products.items():
            if name in product.policies:
                start = self.venues[product.venue].business_days.first_session
                policy = product.policies[name].model_copy(update={"start": start})
                products[key] = product.model_copy(update={"policies": {name: policy}})
        return Rulebook.model_construct(venues=self.venues, products=products)


def load_rulebook(text: str | None = None, source: str = "rulebook") -> Rulebook:
    """Tables in the user's text merge with the built-in ones; lists and values replace them."""
    built_in = _built_in()
    document = built_in if text is None else _amended(built_in, text, source)
    venues, defaults = {}, {}
    for name, table in _inherited(document["venues"], f"{source}: venues").items():
        defaults[name] = merged(_read("defaults.toml"), table.pop("defaults", {}))
        venues[name] = {"mic": name, "calendar": name, **table}
        validated(Defaults, defaults[name], source, "venues", name, "defaults")
    products = _inherited(document["products"], f"{source}: products")
    for name, product in products.items():
        if "policies" not in product:
            problem = unknown("product", name, built_in["products"])
            raise InputError(f"{source}: products: {problem} (a new one needs policies)")
        venue = str(product.get("venue", document["default_venue"]))
        _require_venue(name, venue, venues, f"{source}: ")
        policies = _inherited(product["policies"], f"{source}: products.{name}.policies")
        products[name] = merged(defaults[venue], product) | {"venue": venue, "policies": policies}
    unused = venues.keys() - {product["venue"] for product in products.values()}
    for name in sorted(unused - built_in["venues"].keys()):
        raise InputError(
            f'{source}: venues.{name}: no product trades there; give one venue = "{name}", '
            f"or amend one of {', '.join(sorted(built_in['venues']))}"
        )
    rest = {key: value for key, value in document.items() if key != "default_venue"}
    return validated(Rulebook, {**rest, "venues": venues, "products": products}, source)


@cache
def default_venue() -> Venue:
    """Where a product trades if it names no venue, as built in."""
    return load_rulebook().venues[_built_in()["default_venue"]]


def _require_venue(product: str, venue: str, venues: dict[str, Any], prefix: str = "") -> None:
    if venue not in venues:
        raise InputError(f"{prefix}products.{product}: {unknown('venue', venue, venues)}")


@cache
def _read(path: str) -> dict[str, Any]:
    text = files("rules.rulebook").joinpath(f"data/{path}").read_text(encoding="utf-8")
    return parse_toml(text, f"the built-in {path}", FORMAT_VERSION)[0]


def _built_in() -> dict[str, Any]:
    document: dict[str, Any] = {}
    for name in sorted(
        file.name for file in files("rules.rulebook").joinpath("data/rulebooks").iterdir()
    ):
        if name.endswith(".toml"):
            document = merged(document, _read(f"rulebooks/{name}"))
    return document


def _amended(built_in: dict[str, Any], text: str, source: str) -> dict[str, Any]:
    own, version = parse_toml(text, source, FORMAT_VERSION)
    tables = ("venues", "products", "calendar", "defaults")
    for key in sorted(own.keys() - tables):
        raise InputError(f"{source}: {unknown('key', key, tables)}")
    if version == 1 and isinstance(products := own.get("products"), dict):
        # Such a file may define a product under a name that has since been built in.
        own_names = {name for name, table in products.items() if _is_whole(table)}
        replaced = own_names - _VERSION_1_PRODUCTS
        kept = {name: table for name, table in built_in["products"].items() if name not in replaced}
        built_in = built_in | {"products": kept}
    # The tables of version 1, which knew one venue. They are checked where they stand, so that an
    # error names them as the user wrote them.
    name = built_in["default_venue"]
    calendar, defaults = own.pop("calendar", {}), own.pop("defaults", {})
    in_force = merged(_read("defaults.toml"), built_in["venues"][name]["defaults"])
    validated(CalendarChanges, calendar, source, "calendar")
    validated(Defaults, merged(in_force, defaults), source, "defaults")
    moved = {"venues": {name: {**calendar, "defaults": defaults}}}
    document: dict[str, Any] = merged(merged(built_in, moved), own)
    return document


def _is_whole(product: Any) -> bool:
    return isinstance(product, dict) and (
        "based_on" in product or {"last_trading_day", "policies"} <= product.keys()
    )


def merged(base: Any, overlay: Any) -> Any:
    """Tables merge key by key. A list or a value replaces what was there."""
    if not (isinstance(base, dict) and isinstance(overlay, dict)):
        return overlay
    return base | {key: merged(base.get(key), value) for key, value in overlay.items()}


def _inherited(entries: Any, place: str) -> dict[str, Any]:
    """Give each entry the keys of the sibling that it is `based_on`."""

    def resolve(name: str, trail: tuple[str, ...]) -> Any:
        entry = entries[name]
        if not isinstance(entry, dict):
            raise InputError(f"{place}.{name}: {quoted(entry)} should be a table")
        own = {key: value for key, value in entry.items() if key != "based_on"}
        if "based_on" not in entry:
            return own
        base = str(entry["based_on"])
        if base not in entries:
            raise InputError(f"{place}.{name}: {unknown('based_on', base, entries)}")
        if base in trail:
            raise InputError(f"{place}.{name}: based_on {quoted(base)} leads back to itself")
        return merged(resolve(base, (*trail, base)), own)

    if not isinstance(entries, dict):
        raise InputError(f"{place}: should be tables with names, such as [products.NAME]")
    for name in entries:
        if not is_name(name):
            raise InputError(f"{place}: name {quoted(name)} {NAME_RULE}")
    return {name: resolve(name, (name,)) for name in entries}
