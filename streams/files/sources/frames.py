"""Tables in memory, written to a temporary file so that one reader serves them and files alike.

pandas, Polars and Arrow are imported only by a caller who has made such a table.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime, time
from importlib import import_module
from pathlib import Path
from typing import Any

from rules.errors import InputError, quoted
from streams.files.sources.vocabulary import PRICES, TICKER_LABELS
from streams.spellings.text import fold

_MAX_BINARY_BYTES = 200


def write_frame(frame: Any, path: Path) -> int:
    """Returns how many lines come before the first row."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    try:
        if "pandas" in libraries and hasattr(frame, "to_csv"):
            return _write_pandas(frame, path)
        if "polars" in libraries:
            _write_polars(frame.to_frame() if hasattr(frame, "to_frame") else frame, path)
            return 1
        if hasattr(frame, "__arrow_c_stream__"):
            batches = import_module("pyarrow").RecordBatchReader.from_stream(frame)
            write_arrow(batches.schema, batches, path)
            return 1
        if isinstance(frame, list | tuple) and all(isinstance(row, Mapping) for row in frame):
            lines = (json.dumps(dict(row), default=str) + "\n" for row in frame)
            path.write_text("".join(lines), encoding="utf-8")
            return 0
    except Exception as error:  # each library has errors of its own
        raise InputError(f"cannot be read as a table: {quoted(error, 200)}") from error
    raise InputError(
        f"a value of type {quoted(type(frame).__name__)} cannot be read; give a path, a "
        "pandas, Polars or Arrow table, or a list of dicts"
    )


def write_arrow(schema: Any, batches: Iterable[Any], path: Path) -> None:
    """Columns of lists and structures are left out."""
    arrow, arrow_csv = import_module("pyarrow"), import_module("pyarrow.csv")

    def as_text(column: Any) -> Any:
        # A cast would give a duration as a bare count, and bytes at any length.
        if not any(kind in str(column.type) for kind in ("duration", "binary", "extension")):
            with suppress(arrow.ArrowException):
                return column.cast(arrow.string())
        if "duration[ns]" in str(column.type):
            column = column.cast(arrow.duration("us"), safe=False)
        return arrow.array(map(spell, column.to_pylist()), arrow.string())

    flat = [at for at, column in enumerate(schema) if not column.type.num_fields]
    texts = arrow.schema([(schema.names[at], arrow.string()) for at in flat])
    with arrow_csv.CSVWriter(str(path), texts) as writer:
        for batch in batches:
            writer.write(arrow.record_batch([as_text(batch[at]) for at in flat], schema=texts))


def spell(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    if isinstance(cell, bytes):
        cell = "".join(filter(str.isprintable, cell[:_MAX_BINARY_BYTES].decode(errors="replace")))
    spelled = str(cell)
    if isinstance(cell, float) and spelled[-4:-3] == ".":
        return spelled + "0"  # so that 1.234 is never taken for thousands
    return spelled.replace("\r", " ").replace("\n", " ")


def _write_pandas(frame: Any, path: Path) -> int:
    if frame.ndim == 1:
        frame = frame.to_frame("price")
    elif fold(str(frame.columns.name)) in TICKER_LABELS and "Close" not in frame.columns:
        # As in yfinance's frame["Close"], whose dates may be the index or the first column.
        if fold(str(frame.columns[0])) in PRICES["date"] + PRICES["time"]:
            frame = frame.set_index(frame.columns[0])
        frame = import_module("pandas").concat({"Close": frame}, axis=1, names=["Price"])
    frame = frame.copy(deep=False)
    for at, kind in enumerate(frame.dtypes):
        if str(kind) == "float[pyarrow]":  # which would be widened before it is spelled
            frame.isetitem(at, frame.iloc[:, at].astype("float32"))
    index, levels = frame.index, frame.columns.nlevels
    # An index that only numbers the rows is no column.
    has_index = any(index.names) or index.dtype.kind not in "iu" or index.max() > 10**7
    frame.to_csv(path, index=bool(has_index), encoding="utf-8", errors="replace")
    return int(levels + (levels > 1 and any(index.names)))


def _write_polars(frame: Any, path: Path) -> None:
    polars = import_module("polars")
    columns = [
        polars.Series(column.name, list(map(spell, column)), polars.String)
        if column.dtype in (polars.Duration, polars.Binary, polars.Object)
        else column
        for column in frame.lazy().collect()
        if not column.dtype.is_nested()
    ]
    polars.DataFrame(columns).write_csv(path)
