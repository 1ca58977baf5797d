"""Tables in memory, written to a temporary file so that one reader serves them and files alike.

pandas, Polars and Arrow are imported only by a caller who has made such a table.
"""

import json
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from rules.errors import InputError, quoted


def write_frame(frame: Any, path: Path) -> int:
    """Returns how many lines come before the first row."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    if "pandas" in libraries:
        return _write_pandas(frame, path)
    if "polars" in libraries:
        _write_polars(frame, path)
    elif hasattr(frame, "__arrow_c_stream__"):
        batches = import_module("pyarrow").RecordBatchReader.from_stream(frame)
        write_arrow(batches.schema, batches, path)
    elif isinstance(frame, list | tuple) and all(isinstance(row, Mapping) for row in frame):
        lines = (json.dumps(dict(row), default=str) + "\n" for row in frame)
        path.write_text("".join(lines), encoding="utf-8")
        return 0
    else:
        raise InputError(
            f"a value of type {quoted(type(frame).__name__)} cannot be read; give a path, a "
            "pandas, Polars or Arrow table, or a list of dicts"
        )
    return 1


def write_arrow(schema: Any, batches: Iterable[Any], path: Path) -> None:
    """Columns of lists and structures are left out."""
    arrow, arrow_csv = import_module("pyarrow"), import_module("pyarrow.csv")
    flat = [at for at, column in enumerate(schema) if not column.type.num_fields]
    as_text = arrow.schema([(schema.names[at], arrow.string()) for at in flat])
    with arrow_csv.CSVWriter(str(path), as_text) as writer:
        for batch in batches:
            writer.write(batch.select(flat).cast(as_text))


def _write_pandas(frame: Any, path: Path) -> int:
    if frame.ndim == 1:
        frame = frame.to_frame("price")
    index, levels = frame.index, frame.columns.nlevels
    # An index that only numbers the rows is no column.
    has_index = any(index.names) or index.dtype.kind not in "iu" or index.max() > 10**7
    frame.to_csv(path, index=bool(has_index), encoding="utf-8", errors="replace")
    return int(levels + (levels > 1 and any(index.names)))


def _write_polars(frame: Any, path: Path) -> None:
    eager = frame.lazy().collect()
    eager.select([name for name, kind in eager.schema.items() if not kind.is_nested()]).write_csv(
        path
    )
