"""Files of prices, whatever their form, as batches of ticks in time order."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from rules.errors import InputError
from streams.files.options import ReadOptions
from streams.files.prices.batches import PriceFile, rows_in
from streams.files.prices.json_ticks import refuse_if_nested, survey_json_ticks
from streams.files.prices.layouts import find_layouts
from streams.files.prices.ordering import in_time_order, merged
from streams.files.prices.survey import survey_table
from streams.files.prices.tick_checks import check_first_ticks
from streams.files.sources.delimited import CHUNK_ROWS
from streams.files.sources.opening import (
    Input,
    Scratch,
    Source,
    explained,
    is_path,
    name_of,
    open_source,
)
from streams.files.sources.tables import tables_of
from streams.files.sources.text import Text, content_of
from streams.ticks.batch import TickBatch

_LEAST_BATCH_ROWS = 128


def read_prices(
    inputs: Sequence[Input],
    options: ReadOptions,
    progress: Callable[[int, int], None] = lambda done, total: None,
    note: Callable[[str, str], None] = lambda source, sentence: None,
    warn: Callable[[str, str], None] = lambda source, sentence: None,
) -> Iterator[TickBatch]:
    """Ticks in time order for each symbol. "-" is standard input.

    Every file is surveyed before the first batch, so an InputError about a whole file comes
    before any tick. A bad row is in some batch's `rejects`, and that batch may have no ticks.
    `progress` gets the bytes done and the bytes in all. `note` hears of columns not read, and
    `warn` of what may make the prices wrong.
    """
    # Sorted, so that the order of naming cannot settle a tie.
    paths = sorted(set(map(os.fspath, filter(is_path, inputs))))
    tables = [given for given in inputs if not is_path(given)]
    with Scratch() as scratch:
        sources, ordered = [], []
        for number, given in enumerate([*paths, *tables], 1 - len(paths)):
            name = name_of(given, f"table {number}" if len(tables) > 1 else "the table")
            with explained(name):
                sources.append(open_source(given, name, scratch))
        for source in sources:
            with explained(source.name):
                held = _survey(source, options)
                for file in held:
                    ordered.append(in_time_order(file, len(sources) * len(held) > 1))
                    if file.columns_note:
                        note(source.name, file.columns_note)
                    for warning in (*file.warnings, *check_first_ticks(file, options)):
                        warn(source.name, warning)
        total, size = sum(source.size for source in sources), _batch_rows(ordered)
        done: Counter[str] = Counter()

        def counted(file: PriceFile) -> Iterator[TickBatch]:
            for batch in file.batches(size):
                done[file.source.name] = max(done[file.source.name], file.source.bytes_read())
                progress(done.total(), total)
                yield batch

        streams = [(file.start, counted(file)) for file in ordered]
        yield from filter(rows_in, streams[0][1] if len(streams) == 1 else merged(streams))
        progress(total, total)


def _batch_rows(files: list[PriceFile]) -> int:
    """The more files are open at once, the less is read of each at a time."""
    at_once = max((sum(f.start <= file.start <= f.end for f in files) for file in files), default=1)
    return min(max(4 * CHUNK_ROWS // at_once, _LEAST_BATCH_ROWS), CHUNK_ROWS)


def _survey(source: Source, options: ReadOptions) -> list[PriceFile]:
    content = content_of(source, options.encoding)
    if isinstance(content, Text) and (ticks := survey_json_ticks(content, options)):
        return [ticks]
    try:
        layouts = find_layouts(tables_of(content, options.sheet), options)
        return [survey_table(layout, options, is_alone=len(layouts) == 1) for layout in layouts]
    except InputError:
        if isinstance(content, Text):
            refuse_if_nested(content, options)
        raise
