"""How a starting worker's contracts and rulebook differ from those that ran before."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import orjson

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import Rulebook, load_rulebook
from rules.rulings.ruling import digest_of
from rules.rulings.signatures import Desk
from streams.events.recorded_terms import earlier_release_of, record_terms
from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import open_reader, place_of
from streams.kafka.topics.checks import Finding
from streams.kafka.topics.names import Topics
from streams.kafka.topics.terms_record import TERMS_KEY, terms_of
from streams.wording import some_of

# Version 0.1.0 did not record whether it had a --rulebook. These are the digests of its built-in
# products, which tell an upgrade from a forgotten option.
_RELEASED_PRODUCTS = {
    "ftse100": "40e5ea7fe17b38c8",
    "index": "48f7ca0880aa3beb",
    "equity": "89b94102812ea689",
    "stir": "98ba1edd37a8aacb",
    "stir-midcurve": "1bc783ab3e4ca2af",
    "bond": "068d51fb5cfcdd39",
    "swapnote-2y": "9de385e13f7395a0",
    "swapnote-5y": "3b8a28c2a7e14dd4",
    "swapnote-10y": "10e6386e5adc6045",
    "cocoa": "3fe706e2adc373e7",
    "robusta": "14cba8bcdc32999e",
    "white-sugar": "4bfaebce5e6941e2",
    "wheat": "4800da3b006c671a",
}


class GivenTerms(NamedTuple):
    """A worker's contracts, and whether each of the two files was given or is the built-in one."""

    contracts: Contracts
    has_contracts_file: bool
    has_rulebook_file: bool


async def last_terms_record(connection: Connection, topics: Topics) -> tuple[bytes, str] | None:
    """The value and the place of the terms of the workers that are running, or that ran last."""
    async with open_reader(connection) as reader:
        (partition,) = await reader.partitions_holding(topics.status, [TERMS_KEY])
        latest = None
        async for run in reader.read_all([partition]):
            latest = next((r for r in reversed(run.records) if r.key == TERMS_KEY.encode()), latest)
    return latest and (latest.value, place_of(partition, latest.offset))


async def check_terms(connection: Connection, topics: Topics, given: GivenTerms) -> list[Finding]:
    """A forgotten option would quietly list other strikes, or none, so it is a problem."""
    if (record := await last_terms_record(connection, topics)) is None:
        return []
    try:
        before = terms_of(*record)
    except InputError as error:
        return [Finding("warning", f"cannot compare with the last worker's contracts: {error}")]
    return list(_changes(before, orjson.loads(record[0]), given))


def _changes(before: Contracts, document: dict[str, Any], given: GivenTerms) -> Iterator[Finding]:
    now = given.contracts
    kept, retired = before.keys() & now.keys(), before.keys() - now.keys()
    redefined = {name for name in kept if before.entries[name] != now.entries[name]}
    if not given.has_contracts_file and (retired or redefined):
        yield Finding(
            "problem",
            "this prefix was last run with a contracts file, and the built-in contracts would drop "
            f"or change {some_of(retired | redefined)}; give --contracts, or another --prefix",
        )
    changed = {
        product
        for product in before.rulebook.products
        if _rules_of(product, before.rulebook) != _rules_of(product, now.rulebook)
    }
    own = {product for product in changed if not _is_released_built_in(product, document)}
    lost = {name for name in kept if before.entries[name].product in own}
    if lost and not given.has_rulebook_file:
        yield Finding(
            "problem",
            "this prefix was last run with a rulebook file, and the built-in rules would change "
            f"{some_of(lost)}; give --rulebook, or to go back to the built-in rules on purpose, "
            "start once with --rulebook /dev/null",
        )
    amended = {name for name in kept if before.entries[name].product in changed}
    for names, change in (
        (retired, "retiring"),
        (redefined | amended, "changing the terms of"),
        (now.keys() - before.keys(), "adding"),
    ):
        if names:
            text = f"{change} {some_of(names)}; every worker must have the same files"
            yield Finding("warning", text)
    if before.desk and not given.has_contracts_file:
        yield Finding("problem", "this prefix was last run with a [desk]; give --contracts")
    for change in _desk_changes(before.desk, now.desk):
        yield Finding("warning", f"{change}; every worker must have the same files")


def _desk_changes(before: Desk | None, now: Desk | None) -> Iterator[str]:
    if before is None or now is None:
        if before:
            yield "the contracts file no longer has a [desk], so rulings now need NO signature"
        return
    for old, new, change in ((before, now, "withdrawing"), (now, before, "adding")):
        if names := {name for name, _ in old.keys.items() - new.keys.items()}:
            yield f"{change} the key of {some_of(names)}"
    if kinds := set(before.two_signatures) - set(now.two_signatures):
        yield f"no longer asking a second signature for {some_of(kinds)}"


def _rules_of(name: str, rulebook: Rulebook) -> tuple[Any, Any] | None:
    if (product := rulebook.products.get(name)) is None:
        return None
    return product.document(), rulebook.venues[product.venue].document()


def _is_released_built_in(product: str, document: dict[str, Any]) -> bool:
    if earlier_release_of(document) == "0.2.0":
        # Its built-in products are today's, less the keys that it lacked.
        entries = {"any": {"product": product, "underlying": "any"}}
        built_in = load_rulebook()
        if product not in built_in.products:
            return False
        now, then = record_terms(Contracts(built_in, entries, ""))["v2"], document["v2"]
        return all(
            table.items() <= then["rulebook"][key].items() for key, table in now["rulebook"].items()
        )
    if "v3" in document:
        return False
    rulebook = document["rulebook"]
    digest = digest_of([rulebook.get("calendar"), rulebook["products"][product]])
    return digest == _RELEASED_PRODUCTS.get(product)
