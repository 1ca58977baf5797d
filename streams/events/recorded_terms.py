"""The contracts and the rulebook as a worker records them, in the journal and the status topic."""

from collections.abc import Mapping
from typing import Any

from rules.errors import InputError
from rules.rulebook.contracts import Contracts, contract_tables
from rules.rulebook.loading import Rulebook
from rules.rulebook.schema import validated
from streams.events.deflating import MAX_PLAIN_BYTES, as_json, deflated, inflated
from streams.events.released_terms import CONTRACT_KEYS, read_released_rulebook, released_rulebook


def record_terms(contracts: Contracts) -> dict[str, Any]:
    """Everything that decides what is listed, as JSON data for `recorded_contracts`.

    "rulebook" and "contracts" hold as much as the first release can read. "v2" holds the whole
    rulebook, and those keys of the contracts that "contracts" lacks. If that comes to
    more than one record holds, "v2" has all the contracts, compressed, and "contracts" none.
    """
    entries = contracts.entries
    rulebook = contracts.rulebook.only({contract.product for contract in entries.values()})
    released = released_rulebook(rulebook)
    old_keys, new_keys = {}, {}
    for name, contract in entries.items():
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
        whole = {name: contract.document() for name, contract in entries.items()}
        document |= {"contracts": {}, "v2": v2 | {"contracts": deflated(whole)}}
    return document


def recorded_contracts(document: Mapping[str, Any], source: str) -> Contracts:
    if "v2" not in document:
        rulebook = read_released_rulebook(document.get("rulebook"), source)
        return Contracts(rulebook, contract_tables(document, source), source)
    try:
        old_keys, new_keys = document["contracts"], document["v2"]["contracts"]
        if isinstance(new_keys, str):
            new_keys = inflated(new_keys, source)
        entries = {n: old_keys.get(n, {}) | new_keys.get(n, {}) for n in old_keys | new_keys}
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{source}: the record does not hold a worker's contracts") from None
    return Contracts(validated(Rulebook, document["v2"].get("rulebook"), source), entries, source)
