"""The built-in rulebook, with a user's file laid over it."""

from datetime import date
from functools import cached_property
from importlib.resources import files
from typing import Any, Self

from pydantic import model_validator

from rules.calendar import FIRST_SESSION, Calendar
from rules.errors import InputError, quoted, unknown
from rules.guard_settings import Guards
from rules.product import Hours, Product
from rules.schema import NAME_RULE, Entry, is_name, parse_toml, validated

FORMAT_VERSION = 1


class CalendarChanges(Entry):
    """Each date carries its reason."""

    closures: dict[date, str] = {}  # noqa: RUF012
    half_days: dict[date, str] = {}  # noqa: RUF012
    full_days: dict[date, str] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _check_each_date_once(self) -> Self:
        days = [*self.closures, *self.half_days, *self.full_days]
        for day in days:
            if days.count(day) > 1:
                raise InputError(f"{day} is in more than one of closures, half_days and full_days")
        return self


class Defaults(Entry):
    """What each product has unless it sets its own."""

    hours: Hours
    guards: Guards


class _WithDefaults(Entry):
    defaults: Defaults


class Rulebook(Entry):
    calendar: CalendarChanges = CalendarChanges.model_construct()
    products: dict[str, Product]

    @cached_property
    def business_days(self) -> Calendar:
        return Calendar(self.calendar.closures, self.calendar.half_days, self.calendar.full_days)

    def with_policy_throughout(self, name: str) -> "Rulebook":
        """A what-if: in each product that has this policy, it holds at every date."""
        products = dict(self.products)
        for key, product in self.products.items():
            if name in product.policies:
                policy = product.policies[name].model_copy(update={"start": FIRST_SESSION})
                products[key] = product.model_copy(update={"policies": {name: policy}})
        return Rulebook.model_construct(calendar=self.calendar, products=products)


def load_rulebook(text: str | None = None, source: str = "rulebook") -> Rulebook:
    """Tables in the user's text merge with the built-in ones; lists and values replace them."""
    built_in = files("rules").joinpath("data/rulebook.toml").read_text(encoding="utf-8")
    document = parse_toml(built_in, "the built-in rulebook", FORMAT_VERSION)
    built_in_products = list(document["products"])
    if text is not None:
        document = _merged(document, parse_toml(text, source, FORMAT_VERSION))
        validated(_WithDefaults, {"defaults": document["defaults"]}, source)
    defaults = document.pop("defaults")
    products = _inherited(document["products"], f"{source}: products")
    for name, product in products.items():
        products[name] = product = _merged(defaults, product)
        if "policies" not in product:
            problem = unknown("product", name, built_in_products)
            raise InputError(f"{source}: products: {problem} (a new one needs policies)")
        place = f"{source}: products.{name}.policies"
        product["policies"] = _inherited(product["policies"], place)
    return validated(Rulebook, {**document, "products": products}, source)


def _merged(base: Any, overlay: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overlay, dict)):
        return overlay
    return base | {key: _merged(base.get(key), value) for key, value in overlay.items()}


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
        return _merged(resolve(base, (*trail, base)), own)

    if not isinstance(entries, dict):
        raise InputError(f"{place}: should be tables with names, such as [products.NAME]")
    for name in entries:
        if not is_name(name):
            raise InputError(f"{place}: name {quoted(name)} {NAME_RULE}")
    return {name: resolve(name, (name,)) for name in entries}
