"""Which fast path each tick of a batch may try."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

from streams.ticks.batch import PriceRows, TickBatch

# Keeps a float's rounding from letting a wide quote pass.
_SPREAD_MARGIN = 0.999


def path_keys(
    batch: TickBatch, widest_spreads: Mapping[str, float], narrowest_spread: float
) -> Sequence[Any]:
    """Each tick's symbol, with its month if it has one, or None for a bar or a quote that may be
    too wide. So a few odd ticks do not slow the rest."""
    keys: Sequence[Any] = batch.symbols
    if batch.months:
        keys = [(s, m) if m else s for s, m in zip(batch.symbols, batch.months, strict=True)]
    odd = list(_bar_indexes(batch))
    if batch.quotes and max(spreads := batch.spreads()) > narrowest_spread * _SPREAD_MARGIN:
        limit = widest_spreads.get
        odd += [
            index
            for index, (symbol, spread) in enumerate(zip(batch.symbols, spreads, strict=True))
            if spread > limit(symbol, 0.0) * _SPREAD_MARGIN
        ]
    if odd:
        keys = marked = list(keys)
        for index in odd:
            marked[index] = None
    return keys


def _bar_indexes(batch: TickBatch) -> Iterable[int]:
    """With neither a high nor a low above zero, a bar is only a tick."""
    columns = batch.bars.columns[1:] if isinstance(batch.bars, PriceRows) else [batch.bars or ()]
    return (index for column in columns for index in compress(range(len(batch)), column))
