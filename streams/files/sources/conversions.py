"""Workbooks, Parquet and JSON objects, rewritten as temporary CSV so that one reader serves all."""

import csv
import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from rules.errors import InputError, quoted, unknown
from streams.files.sources.delimited import CHUNK_ROWS, Table
from streams.files.sources.frames import spell, write_arrow
from streams.files.sources.opening import Scratch, Source, explained
from streams.files.sources.text import Text

_MAX_NESTING = 8


def workbook_tables(source: Source, sheet: str | None, scratch: Scratch) -> list[Table]:
    """The sheet that is named, or else each visible one. Lines are the sheet's row numbers."""
    openpyxl = _extra("openpyxl", "xlsx", source)
    with source.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about styles
        try:
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            return [
                _table(source, _write(_sheet_rows(each), scratch), 1, each.title)
                for each in _choose_sheets(source, workbook.worksheets, sheet)
            ]
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(
                f"{source.name}: the workbook is damaged ({quoted(error)}); save it again"
            ) from None


def parquet_table(source: Source, scratch: Scratch) -> Table:
    """Lines are row numbers, from 1."""
    arrow = _extra("pyarrow", "parquet", source)
    parquet = import_module("pyarrow.parquet")
    path = scratch.new_path()
    try:
        with parquet.ParquetFile(source.path, buffer_size=1 << 16, pre_buffer=False) as file:
            batches = file.iter_batches(8 * CHUNK_ROWS, use_threads=False)
            write_arrow(file.schema_arrow, batches, path)
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{source.name}: the Parquet cannot be read: {quoted(error)}") from None
    return _table(source, path, 0)


def json_table(text: Text, scratch: Scratch) -> Table:
    """Each path in the objects is a column. A line that is no object is a row of one cell."""

    def rows() -> Iterator[Sequence[str]]:
        with text.open() as lines:
            sample = list(islice(lines, text.lines_at_once(CHUNK_ROWS)))
            sample += islice(lines, 0, None, text.sample_stride)
        keys = list({key: None for line in sample for key in _json_object(line) or ()})
        yield keys
        with text.open() as lines:
            for line in lines:
                found = _json_object(line)
                yield (
                    [line[:200].strip()]
                    if found is None
                    else [spell(found.get(key)) for key in keys]
                )

    with explained(text.source.name):
        return _table(text.source, _write(rows(), scratch), 0)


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


def _extra(module: str, extra: str, source: Source) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{source.name}: this format needs the {extra} extra: pip install 'strikeline[{extra}]'"
        ) from None


def _choose_sheets(source: Source, sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if chosen := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]:
        return chosen
    titles = [sheet.title for sheet in sheets]
    raise InputError(f"{source.name}: {unknown('--sheet', wanted, titles)}")


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some writers state too small a range
    width = 0
    for row in sheet.iter_rows(values_only=True):
        width = max(width, len(row))
        yield [*map(spell, row), *[""] * (width - len(row))]


def _write(rows: Iterable[Sequence[str]], scratch: Scratch) -> Path:
    path = scratch.new_path()
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    return path


def _table(original: Source, path: Path, first_line: int, sheet: str | None = None) -> Table:
    copy = Source(original.name, path, path.stat().st_size, first_line=first_line)
    return Table(Text(copy, "utf-8", copy.size), sheet=sheet)
