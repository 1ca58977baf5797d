"""The contracts file, and the terms that it and a rulebook give each contract."""

from collections.abc import Iterator, Mapping
from copy import copy
from datetime import date
from importlib.resources import files
from typing import Any

from rules.errors import InputError, quoted, unknown
from rules.rulebook.loading import Rulebook
from rules.rulebook.schema import NAME_RULE, is_name, parse_toml, validated
from rules.rulebook.terms import Contract, Terms
from rules.rulings.signatures import Desk

FORMAT_VERSION = 1


class Contracts(Mapping[str, Terms]):
    """Each contract's terms, by its name. With no `desk`, rulings need no signature."""

    def __init__(
        self, rulebook: Rulebook, entries: Mapping[str, object], source: str, desk: object = None
    ) -> None:
        self.rulebook = rulebook
        self.desk = None if desk is None else validated(Desk, desk, f"{source}: desk")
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

    def deployed_as(self, prefix: str) -> "Contracts":
        """As a worker has them: only what is signed for its own prefix counts."""
        deployed = copy(self)
        deployed.desk = self.desk and self.desk.model_copy(update={"prefix": prefix})
        return deployed

    def document(self) -> dict[str, Any]:
        """All that a worker records of its two files, as JSON data for `from_document`."""
        rulebook = self.rulebook.only({contract.product for contract in self.entries.values()})
        contracts = {name: contract.document() for name, contract in self.entries.items()}
        desk = {"desk": self.desk.document()} if self.desk else {}
        return {"rulebook": rulebook.document(), "contracts": contracts, **desk}

    @classmethod
    def from_document(cls, document: Mapping[str, Any], source: str) -> "Contracts":
        rulebook = validated(Rulebook, document.get("rulebook"), source)
        return cls(rulebook, _contract_tables(document, source), source, document.get("desk"))


def load_contracts(
    rulebook: Rulebook, text: str | None = None, source: str = "the default contracts"
) -> Contracts:
    if text is None:
        text = files("rules.rulebook").joinpath("data/contracts.toml").read_text(encoding="utf-8")
    document, _ = parse_toml(text, source, FORMAT_VERSION)
    for key in document.keys() - {"contracts", "desk"}:
        raise InputError(
            f"{source}: key {quoted(key)} is unknown; a contract is a table such as [contracts.VOD]"
        )
    contracts = Contracts(
        rulebook, _contract_tables(document, source), source, document.get("desk")
    )
    if contracts.desk and contracts.desk.prefix:
        raise InputError(f'{source}: desk: remove "prefix", which a worker takes from --prefix')
    return contracts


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
