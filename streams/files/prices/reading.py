"""Files of prices, whatever their form, as batches of ticks in time order."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.prices.json_ticks import refuse_if_nested, survey_json_ticks
from streams.files.prices.layouts import find_layouts
from streams.files.prices.merging import merged
from streams.files.prices.ordering import Plan, plan_order
from streams.files.prices.series import PriceFile
from streams.files.prices.survey import survey_table
from streams.files.prices.tick_checks import late_bar_warnings, late_close_warnings, refuse_unscaled
from streams.files.sources.delimited import CHUNK_ROWS
from streams.files.sources.headers import tables_of
from streams.files.sources.opening import Input, Scratch, Source, is_path, open_source
from streams.files.sources.text import Text, content_of
from streams.ticks.batch import TickBatch

_LEAST_BATCH_ROWS = 128


def read_prices(
    inputs: Sequence[Input],
    options: ReadOptions,
    progress: Callable[[int, int], None] | None = None,
    note: Callable[[str, str], None] = lambda source, sentence: None,
    warn: Callable[[str, str], None] = lambda source, sentence: None,
) -> Iterator[TickBatch]:
    """Ticks in time order for each symbol. "-" is standard input.

    Every file is surveyed before the first batch, so an InputError about a whole file comes
    before any tick. A bad row is in some batch's `rejects`, and that batch may have no ticks.
    `progress` gets the bytes done and the bytes in all. `note` hears of columns not read, and
    `warn` of what may make the prices wrong.
    """
    with Scratch() as scratch:
        # Sorted, so that the order of naming cannot settle a tie.
        files = sorted(set(map(os.fspath, filter(is_path, inputs))))
        sources = [open_source(path, scratch) for path in files]
        tables = [given for given in inputs if not is_path(given)]
        for number, table in enumerate(tables, 1):
            name = f"table {number}" if len(tables) > 1 else "the table"
            sources.append(open_source(table, scratch, name))
        plans = []
        for source in sources:
            held = _survey(source, options, scratch)
            for series in held:
                plans.append(plan_order(series, across_symbols=len(sources) * len(held) > 1))
                refuse_unscaled(series, options)
                if series.columns_note:
                    note(source.name, series.columns_note)
                late = late_bar_warnings(series, options) + late_close_warnings(series, options)
                for warning in (*series.warnings, *late):
                    warn(source.name, warning)
        size = _batch_rows(plans)
        meter = _Meter(sum(source.size for source in sources), progress)
        # Instruments that stand side by side in one file share its bytes.
        sharing = Counter(plan.source.name for plan in plans)
        weights = {source.name: source.size / sharing[source.name] for source in sources}
        streams = [
            (plan.start, meter.counting(plan.batches(size, scratch), plan.source, weights))
            for plan in plans
        ]
        batches = streams[0][1] if len(streams) == 1 else merged(streams)
        yield from (batch for batch in batches if len(batch) or batch.rejects or batch.ignored)
        meter.finish()


def _batch_rows(plans: list[Plan]) -> int:
    """The more files are open at once, the less is read of each at a time."""
    at_once = max((sum(p.start <= plan.start <= p.end for p in plans) for plan in plans), default=1)
    return min(max(4 * CHUNK_ROWS // at_once, _LEAST_BATCH_ROWS), CHUNK_ROWS)


def _survey(source: Source, options: ReadOptions, scratch: Scratch) -> list[PriceFile]:
    content = content_of(source, options.encoding)
    if isinstance(content, Text) and (ticks := survey_json_ticks(content, options)):
        return [ticks]
    try:
        layouts = find_layouts(tables_of(content, options, scratch), options)
        return [survey_table(layout, options, is_alone=len(layouts) == 1) for layout in layouts]
    except InputError:
        if isinstance(content, Text):
            refuse_if_nested(content, options)
        raise


class _Meter:
    """Adds up the progress through all files."""

    def __init__(self, total: int, report: Callable[[int, int], None] | None) -> None:
        self._total, self._report = total, report
        self._done = 0.0

    def counting(
        self, batches: Iterator[TickBatch], source: Source, weights: dict[str, float]
    ) -> Iterator[TickBatch]:
        counted = 0.0
        for batch in batches:
            if self._report:
                share = max(source.share_read(), counted)
                self._done += (share - counted) * weights[source.name]
                counted = share
                self._report(min(int(self._done), self._total), self._total)
            yield batch

    def finish(self) -> None:
        if self._report:
            self._report(self._total, self._total)
