"""A source as lines of text, in the encoding that the whole of it shows."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

from rules.errors import InputError
from streams.files.sources.opening import Source

_BLOCK_BYTES = 1 << 16
# Longer than any row, message or ruling. The rest of such a line is never held in memory.
_MAX_LINE_CHARACTERS = 1 << 20
_LONG_LINES_AT_ONCE = 128
_HEAD_CHARACTERS = 1 << 16
_SAMPLE_BYTES = 1 << 17
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# UTF-32 comes first, because its mark begins as UTF-16's does.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class Text:
    """`length` is in bytes, once unpacked. `head` is how the text begins.

    It `has_short_lines` if a line feed comes every so often, so that any line may be read whole.
    """

    source: Source
    encoding: str
    length: int
    head: str = ""
    has_short_lines: bool = True

    @contextmanager
    def open(self, from_line: int | None = None) -> Iterator[Iterator[str]]:
        with self.source.open() as raw, io.TextIOWrapper(raw, self.encoding, "replace") as stream:
            lines = stream if self.has_short_lines else _cut_short(stream)
            if from_line is not None:
                deque(islice(lines, from_line - self.source.first_line), maxlen=0)
            yield lines

    def lines_at_once(self, wanted: int) -> int:
        return wanted if self.has_short_lines else min(wanted, _LONG_LINES_AT_ONCE)

    def each_line_has(self, part: str, edge: str = "", from_line: int | None = None) -> bool:
        """A search far quicker than parsing. To `part`, a line begins and ends with `edge`."""
        with self.open(from_line) as rest:
            while block := "".join(islice(rest, self.lines_at_once(2048))):
                lines = block.strip("\n")
                padded = edge + lines.replace("\n", edge * 2) + edge
                if lines and padded.count(part) != lines.count("\n") + 1:
                    return False
        return True

    @property
    def sample_stride(self) -> int:
        """Taking one line in so many gives a few thousand, spread over the whole file."""
        # Odd, so that it seldom keeps step with symbols that take turns.
        return self.length // _SAMPLE_BYTES | 1

    @property
    def is_json_lines(self) -> bool:
        lines = [line.lstrip() for line in self.head.split("\n", 50)[:50] if line.strip()]
        return lines[0][0] == "{" or 2 * sum(line[0] == "{" for line in lines) >= len(lines)


def content_of(source: Source, encoding: str | None) -> Source | Text:
    """A workbook or Parquet stays as it is."""
    return open_text(source, encoding) if source.kind == "text" else source


def open_text(source: Source, encoding: str | None) -> Text:
    """`encoding` may be meant for another file, so it counts only where the text is not Unicode."""
    with source.open() as stream:
        block = stream.read(_BLOCK_BYTES)
        marked = next((name for mark, name in _MARKS if block.startswith(mark)), None)
        unicode = marked or _unmarked_utf16(block)
        has_controls = bool(_CONTROL.search(block[:4096].decode("latin-1")))
        has_short_lines = b"\n" in block
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        length = valid = invalid = 0
        while block:
            length += len(block)
            has_short_lines &= b"\n" in block or len(block) < _BLOCK_BYTES
            if not unicode and not block.isascii():
                decoded = decoder.decode(block)
                broken = decoded.count("\ufffd") - block.count("\ufffd".encode())
                invalid += broken
                valid += len(decoded) - len(decoded.encode("ascii", "ignore")) - broken
            block = stream.read(_BLOCK_BYTES)
    stated = unicode or (encoding if invalid or has_controls else None)
    chosen = stated or ("cp1252" if invalid > valid else "utf-8")
    try:
        with source.open() as stream, io.TextIOWrapper(stream, chosen, "replace") as lines:
            head = lines.read(_HEAD_CHARACTERS).lstrip("\ufeff")
    except UnicodeError:
        raise InputError(f"the text is not {chosen}; check --encoding") from None
    _require_text(head)
    if not stated and chosen == "cp1252" and _is_another_alphabet(head):
        raise InputError(
            "the text is neither UTF-8 nor cp1252; give --encoding, such as cp1251, gbk or cp932"
        )
    return Text(source, chosen, length, head, has_short_lines)


def _cut_short(stream: TextIO) -> Iterator[str]:
    while line := stream.readline(_MAX_LINE_CHARACTERS):
        rest = line
        while rest and not rest.endswith("\n"):
            rest = stream.readline(_MAX_LINE_CHARACTERS)
        yield line if line.endswith("\n") else f"{line}\n"


def _unmarked_utf16(block: bytes) -> str | None:
    even, odd = block[0:4096:2], block[1:4096:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return name
    return None


def _is_another_alphabet(head: str) -> bool:
    """Western text has accents here and there; read as Western, other alphabets are all accents."""
    runs = [len(run) for run in re.findall(r"[^\x00-\x7f\xa0]+", head)]
    return 2 * sum(length for length in runs if length >= 3) > sum(runs)


def _require_text(head: str) -> None:
    if not head.strip():
        raise InputError("the file is empty")
    start = head[:2048]
    if len(_CONTROL.findall(start)) > 0.03 * len(start):
        raise InputError("this is not text, Parquet or xlsx; save it as CSV, or give --encoding")
    if re.match(r"\s*<(!doctype|html|\?xml|table)", start, re.IGNORECASE):
        raise InputError("this is a web page or XML, not a table; export it as CSV")
    has_list_a_line = re.match(r"\s*(\[.*\][ \t\r]*\n\s*[\[{]|\[\s?\{.*\}\s?\]\s*\Z)", head)
    if re.match(r"\s*(\[\s*[{\[\]]|\{\s*\n)", start) and not has_list_a_line:
        raise InputError("this is one JSON document, not JSON Lines; put one object on each line")
