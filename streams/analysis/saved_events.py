"""Series events that were saved as JSON Lines."""

import re
import sys
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import cast

from rules.errors import InputError
from streams.events.encoding import NotAnEventError, event_from
from streams.events.series import Event
from streams.files.desk.records import read_records
from streams.files.options import ReadOptions
from streams.files.sources.opening import opened

_EVENT_TYPE = re.compile(rb'"type"\s*:\s*"(series|session|expiry|ruling)\.[a-z]+"')
_HEAD_BYTES = 4096


def looks_like_events(path: str) -> bool:
    """A named pipe cannot be looked into and then read, so it is taken for prices."""
    if path == "-":
        head = cast(BufferedReader, sys.stdin.buffer).peek(_HEAD_BYTES)
    elif Path(path).is_file():
        with opened(path) as source, source.open() as stream:
            head = stream.read(_HEAD_BYTES)
    else:
        return False
    # Without its zero bytes, UTF-16 as PowerShell saves it reads as ASCII.
    return _EVENT_TYPE.search(head.replace(b"\0", b"")) is not None


def read_events(path: str) -> Iterator[tuple[str, Event]]:
    """Each with its place."""
    name = "standard input" if path == "-" else path
    for line, record in read_records(path, ReadOptions()):
        place = f"{name} line {line}"
        try:
            yield place, event_from(record)
        except NotAnEventError:
            raise InputError(f"{place}: this is not a series event") from None
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
