"""The contracts file, and the terms that it and a rulebook give each contract."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from importlib.resources import files
from typing import Any

from rules.deflating import MAX_PLAIN_BYTES, as_json, deflated, inflated
from rules.errors import InputError, quoted, unknown
from rules.released_terms import CONTRACT_KEYS, read_released_rulebook, released_rulebook
from rules.rulebook import Rulebook
from rules.schema import NAME_RULE, is_name, parse_toml, validated
from rules.terms import Contract, Terms

FORMAT_VERSION = 1


class Contracts(Mapping[str, Terms]):
    """Each contract's terms, by its name."""

    def __init__(self, rulebook: Rulebook, entries: Mapping[str, object], source: str) -> None:
        self.rulebook = rulebook
        self.entries: dict[str, Contract] = {}
        self._terms: dict[str, Terms] = {}
        # Contracts that differ only in their underlying share terms, and so their caches.
        shared: dict[Contract, Terms] = {}
        for name, entry in entries.items():
            if not is_name(name):
                raise InputError(f"{source}: contract name {quoted(name)} {NAME_RULE}")
            place = f"{source}: {name}"
            for key, value in entry.items() if isinstance(entry, dict) else ():
                if isinstance(value, dict) and "product" in value:
                    raise InputError(
                        f'{place}: quote a name with a dot: [contracts."{name}.{key}"]'
                    )
            contract = self.entries[name] = validated(Contract, entry, place)
            kind = contract.model_copy(update={"underlying": ""})
            if kind not in shared:
                shared[kind] = _terms_of(contract, rulebook, place)
            self._terms[name] = shared[kind]

    def __getitem__(self, name: str) -> Terms:
        return self._terms[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def underlying_of(self, name: str) -> str:
        return self.entries[name].underlying

    def document(self) -> dict[str, Any]:
        """Everything that decides what is listed, as JSON data for `from_document`.

        "rulebook" and "contracts" hold as much as the first release can read. "v2" holds the whole
        rulebook, and those keys of the contracts that "contracts" lacks. If that comes to
        more than one record holds, "v2" has all the contracts, compressed, and "contracts" none.
        """
        return self._document

    @cached_property
    def _document(self) -> dict[str, Any]:
        rulebook = self.rulebook.only({contract.product for contract in self.entries.values()})
        released = released_rulebook(rulebook)
        old_keys, new_keys = {}, {}
        for name, contract in self.entries.items():
            keys = contract.document()
            # The first release does not know the status of a close that these two keys lead to.
            may_stop = contract.wind_down_from or contract.suspended_from
            if contract.product in released["products"] and not may_stop:
                old_keys[name] = {key: keys.pop(key) for key in [*keys] if key in CONTRACT_KEYS}
            if keys:
                new_keys[name] = keys
        v2 = {"rulebook": rulebook.document(), "contracts": new_keys}
        document = {"rulebook": released, "contracts": old_keys, "v2": v2}
        if len(as_json(document)) > MAX_PLAIN_BYTES:
            whole = {name: contract.document() for name, contract in self.entries.items()}
            document |= {"contracts": {}, "v2": v2 | {"contracts": deflated(whole)}}
        return document

    @classmethod
    def from_document(cls, document: Mapping[str, Any], source: str) -> "Contracts":
        if "v2" not in document:
            rulebook = read_released_rulebook(document.get("rulebook"), source)
            return cls(rulebook, _contract_tables(document, source), source)
        try:
            old_keys, new_keys = document["contracts"], document["v2"]["contracts"]
            if isinstance(new_keys, str):
                new_keys = inflated(new_keys, source)
            entries = {n: old_keys.get(n, {}) | new_keys.get(n, {}) for n in old_keys | new_keys}
        except (AttributeError, KeyError, TypeError):
            raise InputError(f"{source}: the record does not hold a worker's contracts") from None
        return cls(validated(Rulebook, document["v2"].get("rulebook"), source), entries, source)


def load_contracts(
    rulebook: Rulebook, text: str | None = None, source: str = "the default contracts"
) -> Contracts:
    if text is None:
        text = files("rules").joinpath("data/contracts.toml").read_text(encoding="utf-8")
    document, _ = parse_toml(text, source, FORMAT_VERSION)
    for key in document.keys() - {"contracts"}:
        raise InputError(
            f"{source}: key {quoted(key)} is unknown; a contract is a table such as [contracts.VOD]"
        )
    return Contracts(rulebook, _contract_tables(document, source), source)


def _contract_tables(document: Mapping[str, Any], source: str) -> dict[str, object]:
    tables = document.get("contracts")
    if not isinstance(tables, dict) or not tables:
        raise InputError(f"{source}: no contract is defined; add a table such as [contracts.VOD]")
    return tables


def _terms_of(contract: Contract, rulebook: Rulebook, place: str) -> Terms:
    product = rulebook.products.get(contract.product)
    if product is None:
        raise InputError(f"{place}: {unknown('product', contract.product, rulebook.products)}")
    if contract.scale is not None and contract.scale not in product.alternative_scales:
        problem = unknown("scale", contract.scale, product.alternative_scales)
        raise InputError(
            f"{place}: {problem} (see products.{contract.product}.alternative_scales "
            "in the rulebook)"
        )
    if product.future and contract.centre == "forward":
        raise InputError(f'{place}: an option on futures is centred on its future; remove "centre"')
    hours = product.hours
    if contract.prices_by is not None and hours.open <= contract.prices_by < hours.close:
        raise InputError(
            f"{place}: prices_by {contract.prices_by} is within the session; give a time from the "
            f"close at {hours.close}, or one before the next morning's open"
        )
    has_weeklies = any(policy.weeklies for policy in product.policies.values())
    if contract.first_expiry and contract.first_expiry.day and not has_weeklies:
        raise InputError(
            f"{place}: first_expiry {contract.first_expiry} is a day, but {contract.product} has "
            f"no weeklies; give a month such as {contract.first_expiry.month}"
        )
    venue = rulebook.venues[product.venue]
    if first := contract.first_expiry:
        day = date.fromisoformat(f"{first.month}-01")
        venue.business_days.require_covered(day, f"{place}: first_expiry")
    return Terms(contract, product, venue)
