"""Notes and progress go to standard error. Tables, CSV and JSON go to standard output."""

import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import orjson

from rules.values.decimals import plain
from streams.files.csv_output import write_csv

Progress = Callable[[int, int], None]


def printable(text: str) -> str:
    """Users' text must not move the cursor or start a line of its own."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


class PrintedTable:
    """Prints each row as it comes. On a terminal the last column wraps."""

    def __init__(self, heading: Sequence[str], widths: Sequence[int]) -> None:
        self._heading: Sequence[str] | None = heading
        self._widths = [max(w, len(name)) for name, w in zip(heading[:-1], widths, strict=False)]
        self._columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else None

    def add(self, *cells: object) -> None:
        if heading := self._heading:
            self._heading = None
            self.add(*heading)
        *first, last = map(_cell, cells)
        start = "".join(f"{cell:<{w}}  " for cell, w in zip(first, self._widths, strict=True))
        if self._columns:
            lines = textwrap.wrap(last, max(self._columns - len(start), 24), break_on_hyphens=False)
            last = ("\n" + " " * len(start)).join(lines)
        print((start + last).rstrip())


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    rows = list(rows)
    widths = [max((len(_cell(row[i])) for row in rows), default=0) for i in range(len(heading))]
    table = PrintedTable(heading, widths)
    for row in rows:
        table.add(*row)
    sys.stdout.flush()


def print_csv(columns: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    write_csv(sys.stdout, columns, rows)
    sys.stdout.flush()


def print_json(*documents: object) -> None:
    """Each on a line of its own, in UTF-8 whatever the locale. Decimals are text."""
    lines = (orjson.dumps(document, default=plain) + b"\n" for document in documents)
    sys.stdout.buffer.writelines(lines)
    sys.stdout.flush()


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Takes the amount done and the total. Shown only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import console, progress

    screen = console.Console(stderr=True)
    with progress.Progress(console=screen, transient=True, redirect_stdout=False) as bars:
        bar = bars.add_task(label, total=None)
        yield lambda done, total: bars.update(bar, completed=done, total=total)


def _cell(value: object) -> str:
    return "" if value is None else printable(str(value))


def discard_output() -> None:
    """Its reader has gone, and Python would fail again as it flushed at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
