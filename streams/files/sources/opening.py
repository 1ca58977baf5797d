"""Bytes that can be read more than once, from a file, a pipe or an archive."""

import gzip
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Literal, TypeAlias, cast

from rules.errors import InputError
from streams.files.sources.frames import write_frame

# A path, "-", an open Source, or a table in memory from a library that we do not import.
Input: TypeAlias = Any

_GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"%PDF": "a PDF; export the table as CSV",
    b"BZh9": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zX": "compressed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
}


class Scratch(ExitStack):
    """Temporary files, all removed on leaving the `with` block."""

    @cached_property
    def _paths(self) -> Iterator[Path]:
        folder = Path(self.enter_context(tempfile.TemporaryDirectory("-strikeline")))
        return (folder / str(number) for number in count())

    def new_path(self) -> Path:
        return next(self._paths)

    def copy(self, stream: BinaryIO) -> Path:
        path = self.new_path()
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path


@dataclass
class Source:
    """`name` is what messages call it; `path` is where its bytes are, perhaps a copy.

    `first_line` is the number of the first line. In our copy of a table, the first row is line 1.
    """

    name: str
    path: Path
    size: int
    is_gzip: bool = False
    kind: Literal["text", "parquet", "xlsx"] = "text"
    first_line: int = 1
    _file: BinaryIO | None = None

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with explained(self.name), self.path.open("rb") as file:
            self._file = file
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if self.is_gzip else file

    def share_read(self) -> float:
        """How far the latest pass has come, from 0 to 1."""
        if self._file is None or self._file.closed:
            return 1.0
        return min(self._file.tell() / max(self.size, 1), 1.0)


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Turn a failure to read into one line that names the file."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{name}: this is a folder; name the files in it") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: the archive is cut short or damaged; fetch it again") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None


def is_path(given: Input) -> bool:
    return isinstance(given, str | os.PathLike)


def name_of(given: Input, unnamed: str = "the table") -> str:
    if not is_path(given):
        return unnamed
    return "standard input" if str(given) == "-" else os.fspath(given)


def open_source(given: Input, scratch: Scratch, unnamed: str = "the table") -> Source:
    """Tell the format from the first bytes, since names mislead. "-" is standard input."""
    if isinstance(given, Source):
        return given
    name = name_of(given, unnamed)
    with explained(name):
        if not is_path(given):
            copy = scratch.new_path()
            header_lines = write_frame(given, copy, name)
            return Source(name, copy, copy.stat().st_size, first_line=1 - header_lines)
        if str(given) == "-":
            return _identify(name, scratch.copy(sys.stdin.buffer), scratch)
        if Path(given).is_file():
            return _identify(name, Path(given), scratch)
        with Path(given).open("rb") as pipe:
            return _identify(name, scratch.copy(pipe), scratch)


def _identify(name: str, path: Path, scratch: Scratch) -> Source:
    with path.open("rb") as file:
        source = Source(name, path, path.stat().st_size, is_gzip=file.read(2) == _GZIP)
    with source.open() as stream:
        magic = stream.read(4)
        if not magic:
            raise InputError(f"{name}: the file is empty")
        if magic in _UNREADABLE:
            raise InputError(f"{name}: this is {_UNREADABLE[magic]}")
        if magic not in (b"PAR1", b"PK\x03\x04"):
            return source
        if source.is_gzip:
            stream.seek(0)
            return _identify(name, scratch.copy(stream), scratch)
    if magic == b"PAR1":
        return Source(name, path, source.size, kind="parquet")
    return _open_zip(source, scratch)


def _open_zip(source: Source, scratch: Scratch) -> Source:
    import zipfile  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(source.path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            files = [name for name in names if not name.endswith("/")]
            if "xl/workbook.xml" in files:
                return Source(source.name, source.path, source.size, kind="xlsx")
            if len(files) != 1 or files[0].lower().endswith(".zip"):
                raise InputError(
                    f"{source.name}: this zip archive is not an .xlsx workbook or a single table; "
                    "unpack it, or save it as CSV"
                )
            with archive.open(files[0]) as member:
                return _identify(source.name, scratch.copy(cast(BinaryIO, member)), scratch)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{source.name}: the zip archive cannot be opened: {error}") from None
