"""Decodes a few messages as a worker would."""

import orjson

from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages, Record
from streams.ticks.registry import RegistryAddress

TICK = {"symbol": "UKX", "ts": "2008-10-06T09:00:00Z", "price": "4600.1"}
WRITTEN_MS = 1_223_283_660_000  # a minute after that tick


def decoder_for(fields="", list_path=None, where="", scale=None, registry=None):
    address = registry and RegistryAddress(registry.url)
    return TickDecoder(TickMapping.parse(fields.split(), list_path, where.split(), scale, address))


def messages_of(*values, key=None, written_ms=WRITTEN_MS):
    encoded = [orjson.dumps(v) if isinstance(v, dict | list) else v for v in values]
    records = [Record(place, value, key, written_ms) for place, value in enumerate(encoded)]
    return Messages("ticks", records, 2**62)


async def read(*values, key=None, written_ms=WRITTEN_MS, **options):
    messages = messages_of(*values, key=key, written_ms=written_ms)
    return await decoder_for(**options).fetch_and_decode(messages)


def prices(batch):
    return [f"{tick.price.normalize():f}" for tick in batch]


def reasons(batch):
    return [reject.reason for reject in batch.rejects]
