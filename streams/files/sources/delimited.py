"""Delimited text as chunks of rows that keep their line numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from streams.files.sources.text import Text

CHUNK_ROWS = 2048

# A comma may be a decimal mark and a space may be in a date, so on a tie the others win.
_SEPARATORS = "\t;|,"
_MAX_LINES_IN_A_ROW = 20
_QUOTED = re.compile(r'"[^"\n]*"')


class Chunk(NamedTuple):
    lines: Sequence[int]
    rows: list[list[str]]


@dataclass(frozen=True)
class Table:
    text: Text
    separator: str = ","
    sheet: str | None = None

    @property
    def name(self) -> str:
        return self.text.source.name

    def chunks(self, from_line: int | None = None, size: int = CHUNK_ROWS) -> Iterator[Chunk]:
        line = self.text.source.first_line if from_line is None else from_line
        with self.text.open(line) as stream:
            while lines := list(islice(stream, self.text.lines_at_once(size))):
                if (rows := self._split_plainly(lines)) is not None:
                    yield Chunk(range(line, line + len(lines)), rows)
                else:
                    yield self._split_with_care(lines, line, stream)
                line += len(lines)

    def head(self, from_line: int | None = None, size: int = CHUNK_ROWS) -> Chunk:
        return next(self.chunks(from_line, size), Chunk([], []))

    def sample(self, from_line: int) -> Chunk:
        """Rows at even steps through the whole file, without parsing those between."""
        stride = self.text.sample_stride
        with self.text.open(from_line) as stream:
            lines = list(islice(stream, 0, None, stride))
        rows = self._split_plainly(lines) or list(map(self._split_alone, lines))
        return Chunk(range(from_line, from_line + stride * len(lines), stride), rows)

    def _split_plainly(self, lines: list[str]) -> list[list[str]] | None:
        """None unless each line is one well-formed row."""
        try:
            rows = list(self._reader(lines, strict=True))
        except csv.Error:
            return None
        return rows if len(rows) == len(lines) else None

    def _split_with_care(self, lines: list[str], first: int, rest: Iterator[str]) -> Chunk:
        """A quoted cell may span lines, but a stray quote must not swallow its neighbours.

        Where the last row runs on, `lines` grows by what is taken from `rest`.
        """
        numbers, rows = [], []
        index = 0
        while index < len(lines):
            if lines[index].count('"') % 2 and len(lines) < 8 * CHUNK_ROWS:
                lines.extend(islice(rest, max(index + _MAX_LINES_IN_A_ROW - len(lines), 0)))
            numbers.append(first + index)
            reader = self._reader(lines[index : index + _MAX_LINES_IN_A_ROW], strict=True)
            try:
                rows.append(next(reader))
                index += reader.line_num
            except csv.Error:
                rows.append(self._split_alone(lines[index]))
                index += 1
        return Chunk(numbers, rows)

    def _split_alone(self, line: str) -> list[str]:
        line = line.rstrip("\n")
        try:
            # With a quote left open the line may be cut short, so none of its cells is trusted.
            return [line] if line.count('"') % 2 else next(self._reader([line], strict=False))
        except csv.Error:
            return [line]

    def _reader(self, lines: list[str], strict: bool) -> Any:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)


def likely_separators(head: str) -> list[str]:
    """The separators that split the first lines evenly, likeliest first."""
    if declared := re.match(r'"?sep=(.)"?\s*\n', head, re.IGNORECASE):
        return [declared[1]] if declared[1] != '"' else [","]
    lines = _QUOTED.sub("", head).split("\n")[:300]
    evenness = {}
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        evenness[separator] = max(counts.values(), default=0)
    best = max(evenness.values())
    likely = [each for each in _SEPARATORS if evenness[each] > 0.6 * best]
    others = [each for each in _SEPARATORS if evenness[each] and each not in likely]
    return [*(likely or [","]), *others, " "]


def is_blank(row: Sequence[str]) -> bool:
    """Control-Z ends the files of some old exporters."""
    return not "".join(row).strip().strip("\x1a")
