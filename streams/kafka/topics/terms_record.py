"""The record of the status topic that holds the contracts and rulebook in force."""

import orjson

from rules.errors import InputError, require_version
from rules.rulebook.contracts import Contracts
from streams.events.recorded_terms import recorded_contracts

FORMAT_VERSION = 1
TERMS_KEY = "terms"


def terms_of(value: bytes | None, place: str) -> Contracts:
    """Read the record whose key is TERMS_KEY."""
    try:
        document = orjson.loads(value or b"")
        version = document["version"]
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{place}: the record does not hold a worker's contracts") from None
    require_version(place, version, FORMAT_VERSION)
    return recorded_contracts(document, place)
