"""Bytes that can be read more than once, from a file, a pipe or an archive."""

import gzip
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, TypeAlias, cast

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

    def copy(self, stream: IO[bytes]) -> Path:
        path = self.new_path()
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        return path


@dataclass
class Source:
    """`name` is what messages call it; `path` is where its bytes are, perhaps a copy in `scratch`.

    `first_line` is the number of the first line. In our copy of a table, the first row is line 1.
    """

    name: str
    path: Path
    scratch: Scratch
    first_line: int = 1
    is_gzip: bool = False
    kind: Literal["text", "parquet", "xlsx"] = "text"
    _file: BinaryIO | None = None

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with self.path.open("rb") as file:
            self._file = file
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if self.is_gzip else file

    def bytes_read(self) -> int:
        """How far the latest pass has come."""
        return self._file.tell() if self._file and not self._file.closed else self.size


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Around all work on a file. Errors within give at most the line, and this adds the name."""
    try:
        yield
    except InputError as error:
        joint = " " if str(error).startswith("line ") else ": "
        raise InputError(f"{name}{joint}{error}") from error.__cause__
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{name}: this is a folder; name the files in it") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: the archive is cut short or damaged; fetch it again") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None


@contextmanager
def opened(given: Input) -> Iterator[Source]:
    """For a file that is read by itself. One that is open already stays its opener's."""
    if isinstance(given, Source):
        yield given
        return
    with Scratch() as scratch, explained(name := name_of(given)):
        yield open_source(given, name, scratch)


def is_path(given: Input) -> bool:
    return isinstance(given, str | os.PathLike)


def name_of(given: Input, unnamed: str = "the table") -> str:
    if not is_path(given):
        return unnamed
    return "standard input" if str(given) == "-" else os.fspath(given)


def open_source(given: Input, name: str, scratch: Scratch) -> Source:
    """Tell the format from the first bytes, since names mislead. "-" is standard input."""
    if not is_path(given):
        header_lines = write_frame(given, copy := scratch.new_path())
        return Source(name, copy, scratch, first_line=1 - header_lines)
    if str(given) == "-":
        return open_source(scratch.copy(sys.stdin.buffer), name, scratch)
    with Path(given).open("rb") as file:
        if not Path(given).is_file():  # a pipe
            return open_source(scratch.copy(file), name, scratch)
        source = Source(name, Path(given), scratch, is_gzip=file.read(2) == _GZIP)
    with source.open() as stream:
        magic = stream.read(4)
        if magic in _UNREADABLE:
            raise InputError(f"this is {_UNREADABLE[magic]}")
        if magic not in (b"PAR1", b"PK\x03\x04"):
            return source
        if source.is_gzip:
            stream.seek(0)
            return open_source(scratch.copy(stream), name, scratch)
    return replace(source, kind="parquet") if magic == b"PAR1" else _open_zip(source)


def _open_zip(source: Source) -> Source:
    import zipfile  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(source.path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            files = [name for name in names if not name.endswith("/")]
            if "xl/workbook.xml" in files:
                return replace(source, kind="xlsx")
            if len(files) != 1 or files[0].lower().endswith(".zip"):
                raise InputError(
                    "this zip archive is not an .xlsx workbook or a single table; unpack it, or "
                    "save it as CSV"
                )
            with archive.open(files[0]) as member:
                return open_source(source.scratch.copy(member), source.name, source.scratch)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"the zip archive cannot be opened: {error}") from None
