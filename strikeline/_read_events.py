"""`strikeline.read_events`"""

import os

from streams.analysis import saved_events
from streams.events.series import Event
from strikeline._arguments import FilePath


def read_events(path: FilePath) -> list[Event]:
    """The events that `replay` or `subscribe` saved with `--format jsonl`, in the file's order."""
    return [event for _, event in saved_events.read_events(os.fspath(path))]
