"""Any source as a table.

Workbooks, Parquet and JSON objects are rewritten as temporary CSV, so that one reader serves all.
"""

import csv
import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from rules.errors import InputError, quoted, unknown
from streams.files.sources.delimited import CHUNK_ROWS, Table, likely_separators
from streams.files.sources.frames import spell, write_arrow
from streams.files.sources.opening import Source
from streams.files.sources.text import Text

_MAX_NESTING = 8


def tables_of(content: Source | Text, sheet: str | None) -> list[Table]:
    """The ways to read it: one for each sheet, or for each likely separator."""
    if isinstance(content, Source):
        return [_parquet(content)] if content.kind == "parquet" else _sheets(content, sheet)
    if content.is_json_lines:
        return [_rewritten(content.source, _json_rows(content), first_line=0)]
    return [Table(content, separator) for separator in likely_separators(content.head)]


def _sheets(source: Source, wanted: str | None) -> list[Table]:
    """The sheet that is named, or else each visible one. Lines are the sheet's row numbers."""
    openpyxl = _extra("openpyxl", "xlsx")
    with source.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about styles
        try:
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
            if wanted is None:
                chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
            else:
                chosen = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
            tables = [_rewritten(source, _sheet_rows(sheet), 1, sheet.title) for sheet in chosen]
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(f"the workbook is damaged ({quoted(error)}); save it again") from None
    if wanted is not None and not tables:
        raise InputError(unknown("--sheet", wanted, [sheet.title for sheet in sheets]))
    return tables


def _parquet(source: Source) -> Table:
    """Lines are row numbers, from 1."""
    arrow, parquet = _extra("pyarrow", "parquet"), _extra("pyarrow.parquet", "parquet")
    try:
        with parquet.ParquetFile(source.path, buffer_size=1 << 16, pre_buffer=False) as file:
            batches = file.iter_batches(8 * CHUNK_ROWS, use_threads=False)
            write_arrow(file.schema_arrow, batches, path := source.scratch.new_path())
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"the Parquet cannot be read: {quoted(error)}") from None
    return _table(source, path, first_line=0)


def _json_rows(text: Text) -> Iterator[Sequence[str]]:
    """Each path in the objects is a column. A line that is no object is a row of one cell."""
    with text.open() as lines:
        sample = list(islice(lines, text.lines_at_once(CHUNK_ROWS)))
        sample += islice(lines, 0, None, text.sample_stride)
    keys = list({key: None for line in sample for key in _json_object(line) or ()})
    yield keys
    with text.open() as lines:
        for line in lines:
            found = _json_object(line)
            yield [line[:200].strip()] if found is None else [spell(found.get(key)) for key in keys]


def _json_object(line: str) -> dict[str, Any] | None:
    try:
        found = json.loads(line, parse_float=str, parse_int=str)
    except (ValueError, RecursionError):
        return None
    return dict(_flattened(found, "")) if isinstance(found, dict) else None


def _flattened(fields: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in fields.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_NESTING:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else value


def _extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        advice = f"pip install 'strikeline[{extra}]'"
        raise InputError(f"this format needs the {extra} extra: {advice}") from None


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers state too small a range
    width = 0
    for row in sheet.iter_rows(values_only=True):
        width = max(width, len(row))
        yield [*map(spell, row), *[""] * (width - len(row))]


def _rewritten(
    source: Source, rows: Iterable[Sequence[str]], first_line: int, sheet: str | None = None
) -> Table:
    path = source.scratch.new_path()
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return _table(source, path, first_line, sheet)


def _table(original: Source, path: Path, first_line: int, sheet: str | None = None) -> Table:
    copy = Source(original.name, path, original.scratch, first_line)
    return Table(Text(copy, "utf-8", copy.size), sheet=sheet)
