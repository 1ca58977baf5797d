"""The fast reader: reads all the messages of one shape together, a column at a time.

It takes only messages that the careful reader would read in just the same way, and leaves the rest.
"""

from collections.abc import Sequence
from functools import partial
from itertools import chain, compress
from typing import Any

from streams.ticks import columns
from streams.ticks.batch import Bar, PriceRows, Quote, TickBatch
from streams.ticks.careful import FILTERED, matches
from streams.ticks.columns import Odd, map_or_mark
from streams.ticks.formats.base import MessageFormat
from streams.ticks.messages import Messages
from streams.ticks.row_types import UnsupportedShapeError
from streams.ticks.shapes import Shape, TickRows

# With under one row in this many to drop, deleting them is faster than copying the rest.
_FEW_IN = 16


class FastReader:
    def __init__(self, shape: Shape, message_format: MessageFormat, sample: bytes) -> None:
        self.shape = shape
        self.format = message_format
        row_type, self._lists_of = shape.build()
        self._read_row = message_format.row_reader(row_type)
        refused: Odd = set()
        (self._filler,) = map_or_mark(self._read_row, [sample], refused, None)
        if refused:
            raise UnsupportedShapeError

    def read(self, messages: Messages) -> tuple[TickBatch, list[int]]:
        """The ticks of the messages that it takes, and the indexes of those that it leaves."""
        left: Odd = set()
        outers = map_or_mark(self._read_row, messages.values, left, self._filler)
        if len(left) == len(outers):
            return TickBatch.of(messages.source, []), sorted(left)
        if self._lists_of is None:
            owners: Sequence[int] = range(len(outers))
            rows = TickRows(outers, outers, messages, left)
        else:
            lists = [() if i in left else items for i, items in enumerate(self._lists_of(outers))]
            owners = [index for index, items in enumerate(lists) for _ in items]
            items = list(chain.from_iterable(lists))
            rows = TickRows(items, [outers[index] for index in owners], messages.select(owners))

        filtered = self._filtered(rows)
        if self.shape.counts:
            batch = self._batch(rows)
        else:
            batch = TickBatch.of(messages.source, [])
            rows.odd.update(set(range(len(owners))) - filtered)
        if self._lists_of and rows.odd:  # one odd tick leaves its whole message
            left.update(owners[index] for index in rows.odd)
            rows.odd.update(index for index, owner in enumerate(owners) if owner in left)

        if self.shape.counts and (filtered or rows.odd):
            batch = _without(batch, filtered | rows.odd)
        if filtered := filtered - rows.odd:
            batch.ignored = {FILTERED: [rows.messages.places[index] for index in sorted(filtered)]}
        return batch, sorted(left)

    def _filtered(self, rows: TickRows) -> set[int]:
        filtered: set[int] = set()
        for column, wanted in self.shape.filters:
            cells = column(rows)
            if cells[0] in wanted and cells.count(cells[0]) == len(cells):
                continue
            filtered.update(
                index
                for index, cell in enumerate(cells)
                if cell not in wanted and (type(cell) is str or not matches(cell, wanted))
            )
        return filtered

    def _batch(self, rows: TickRows) -> TickBatch:
        """Of all the rows, though the odd ones hold fillers."""
        shape, messages, quotes = self.shape, rows.messages, None
        times = shape.times(rows)
        columns.mark_future(times, messages, rows.odd)
        if shape.price:
            prices, floats = shape.price(rows)
        else:
            (_, bids), (_, asks) = (side(rows) for side in shape.sides)
            prices, floats = columns.mids(bids, asks, rows.odd)
            quotes = PriceRows(Quote, [bids, asks])
        bar = [part(rows)[0] if part else [None] * len(times) for part in shape.bar]
        return TickBatch(
            messages.source,
            messages.places,
            shape.symbols(rows),
            times,
            prices,
            floats,
            shape.months(rows) if shape.months else None,
            PriceRows(Bar, bar) if bar else None,
            quotes=quotes,
        )


def _without(batch: TickBatch, unwanted: set[int]) -> TickBatch:
    if len(unwanted) * _FEW_IN < len(batch):
        return batch.rearranged(partial(_with_few_deleted, sorted(unwanted, reverse=True)))
    is_kept = [index not in unwanted for index in range(len(batch))]
    return batch.rearranged(lambda column: list(compress(column, is_kept)))


def _with_few_deleted(from_the_end: list[int], column: Sequence[Any]) -> list[Any]:
    kept = list(column)
    for index in from_the_end:
        del kept[index]
    return kept
