"""The contracts and the rulebook as a worker records them, in the journal and the status topic.

Earlier releases read this record too, and refuse any key that they lack. So it has layers:
"rulebook" and "contracts" for 0.1.0, "v2" for 0.2.0, and "v3" with whatever those two leave out.
"""

import json
import zlib
from base64 import b85decode, b85encode
from collections.abc import Mapping
from typing import Any

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import merged
from streams.events.released_terms import as_v1_reads, as_v2_reads, from_v1

# The most that a worker writes as one record, with room to spare under Kafka's default limit.
MAX_PLAIN_BYTES = 900_000
_MAX_INFLATED_BYTES = 100_000_000


def record_terms(contracts: Contracts) -> dict[str, Any]:
    """If it comes to more than a record holds, "v2" has its contracts compressed, "v3" is
    compressed whole, and "contracts" is empty."""
    whole = contracts.document()
    v2 = as_v2_reads(whole)
    v1, v3 = as_v1_reads(v2), _beyond(whole, v2)
    document = v1 | {"v2": v2 | {"contracts": _beyond(v2["contracts"], v1["contracts"])}, "v3": v3}
    if len(_as_json(document)) > MAX_PLAIN_BYTES:
        v2["contracts"] = _deflated(v2["contracts"])
        document |= {"contracts": {}, "v2": v2, "v3": _deflated(v3)}
    return document


def recorded_contracts(document: Mapping[str, Any], source: str) -> Contracts:
    try:
        if "v2" in document:
            entries = merged(document["contracts"], _inflated(document["v2"]["contracts"]))
            v2 = document["v2"] | {"contracts": entries}
        else:
            v2 = from_v1(document)
        whole = dict(merged(v2, _inflated(document.get("v3", {}))))
    except (AttributeError, KeyError, TypeError, ValueError, zlib.error):
        raise InputError(f"{source}: the record does not hold a worker's contracts") from None
    return Contracts.from_document(whole, source)


def earlier_release_of(document: Mapping[str, Any]) -> str | None:
    """The release that wrote these terms, unless it was this one."""
    return None if "v3" in document else "0.2.0" if "v2" in document else "0.1.0"


def _beyond(whole: Any, part: Any) -> Any:
    """What must be merged into `part` to give `whole`."""
    if not (isinstance(whole, dict) and isinstance(part, dict)):
        return whole
    differing = (key for key in whole if key not in part or part[key] != whole[key])
    return {key: _beyond(whole[key], part.get(key)) for key in differing}


def _as_json(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":"), ensure_ascii=False).encode()


def _deflated(document: Any) -> str:
    return b85encode(zlib.compress(_as_json(document), 9)).decode()


def _inflated(layer: Any) -> Any:
    if not isinstance(layer, str):
        return layer
    return json.loads(zlib.decompressobj().decompress(b85decode(layer), _MAX_INFLATED_BYTES))
