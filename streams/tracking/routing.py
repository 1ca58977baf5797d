"""Which fast path each tick of a batch may try."""

from collections.abc import Mapping, Sequence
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
    odd = _bar_indexes(batch)
    if batch.quotes and max(spreads := batch.spreads()) > narrowest_spread * _SPREAD_MARGIN:
        limit = widest_spreads.get
        odd |= {
            index
            for index, (symbol, spread) in enumerate(zip(batch.symbols, spreads, strict=True))
            if spread > limit(symbol, 0.0) * _SPREAD_MARGIN
        }
    if odd:
        keys = marked = list(keys)
        for index in odd:
            marked[index] = None
    return keys


def spelled_bar(batch: TickBatch, index: int) -> object:
    """A tick's open, high and low, in a form that is only good for comparing. None if it may be
    a quote, which must have its spread tested."""
    bars = batch.bars
    if bars is None or batch.quotes is not None:
        return None
    return (
        [column[index] for column in bars.columns] if isinstance(bars, PriceRows) else bars[index]
    )


def _bar_indexes(batch: TickBatch) -> set[int]:
    """With neither a high nor a low above zero, a bar is only a tick."""
    if batch.bars is None:
        return set()
    columns = batch.bars.columns[1:] if isinstance(batch.bars, PriceRows) else [batch.bars]
    return set().union(*(compress(range(len(batch)), column) for column in columns))
