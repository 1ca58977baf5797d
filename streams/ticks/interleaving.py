"""Puts the parts of one run of messages, which were read in different ways, back in order."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter, itemgetter
from typing import Any

from streams.ticks.batch import Bar, PriceRows, Quote, TickBatch, spelled_columns


def interleaved(source: str, parts: Sequence[TickBatch]) -> TickBatch:
    """Each part is in order of place, and has all of each of its messages."""
    filled = [part for part in parts if len(part)]
    if len(filled) > 1:
        joined = _joined(filled)
        in_order = itemgetter(*sorted(range(len(joined)), key=joined.places.__getitem__))
        batch = joined.rearranged(lambda column: list(in_order(column)))
    else:
        batch = filled[0] if filled else TickBatch.of(source, [])
    rejects = chain.from_iterable(part.rejects for part in parts)
    batch.rejects = sorted(rejects, key=attrgetter("place"))
    ignored: dict[str, list[int]] = defaultdict(list)
    for part in parts:
        for cause, places in part.ignored.items():
            ignored[cause] += places
    batch.ignored = {cause: sorted(places) for cause, places in ignored.items()}
    return batch


def _joined(parts: Sequence[TickBatch]) -> TickBatch:
    def column(name: str) -> list[Any]:
        cells: list[Any] = []
        for part in parts:
            cells += getattr(part, name) or [None] * len(part)
        return cells

    def rows(name: str, kind: Any) -> Any:
        if not any(getattr(part, name) for part in parts):
            return None
        each = (spelled_columns(getattr(part, name), kind, len(part)) for part in parts)
        return PriceRows(kind, [list(chain(*cells)) for cells in zip(*each, strict=True)])

    return TickBatch(
        parts[0].source,
        places=column("places"),
        symbols=column("symbols"),
        times=column("times"),
        prices=column("prices"),
        floats=column("floats"),
        months=column("months") if any(part.months for part in parts) else None,
        bars=rows("bars", Bar),
        quotes=rows("quotes", Quote),
    )
