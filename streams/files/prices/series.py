"""A file of prices once it has been surveyed and is ready to stream."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from rules.errors import InputError
from streams.files.sources.opening import Source
from streams.ticks.batch import Reject, TickBatch


@dataclass(frozen=True)
class PriceFile:
    """`batches` reads it in file order, so many rows at a time.

    `head` is its first usable batch, and `sample` has ticks at even steps through all of it.
    """

    source: Source
    batches: Callable[[int], Iterator[TickBatch]]
    head: TickBatch
    sample: TickBatch
    columns_note: str = ""
    warnings: Sequence[str] = ()


def first_usable(name: str, batches: Iterable[TickBatch]) -> TickBatch:
    """Refuse a file with no usable row, saying what is wrong with the first."""
    first: Reject | None = None
    is_filtered = False
    for batch in batches:
        if len(batch):
            return batch
        first = first or next(iter(batch.rejects), None)
        is_filtered |= bool(batch.ignored)
    if first is None and is_filtered:
        raise InputError(f"{name}: --tick-where or --tick-list leaves out every row")
    if first is None:
        raise InputError(f"{name}: there is a header but no rows of prices")
    mend = "mend the file, or name the right columns with --column ROLE=NAME"
    if "too many digits" in first.detail:
        mend = "if the prices are fixed-point, give --price-scale, such as --price-scale 1e-9"
    raise InputError(
        f"{name} line {first.place}: {first.detail}, and no other row is usable; {mend}"
    )
