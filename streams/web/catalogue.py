"""Every metric. docs/operations.md lists the same."""

from enum import Enum
from typing import Literal, NamedTuple


class Spec(NamedTuple):
    name: str
    kind: Literal["counter", "gauge", "histogram"]
    labels: tuple[str, ...]
    help: str


def _spec(
    name: str, kind: Literal["counter", "gauge", "histogram"], labels: str, text: str
) -> Spec:
    return Spec(f"strikeline_{name}", kind, tuple(labels.split()), text)


class Metric(Enum):
    # A worker's own, since it started.
    TICKS = _spec("ticks_total", "counter", "", "Messages read from the tick topic.")
    IGNORED = _spec(
        "ignored_ticks_total", "counter", "cause", "Ticks that were sound, but did not count."
    )
    REJECTS = _spec("rejects_total", "counter", "reason", "Messages sent to the rejects topic.")
    LATE = _spec(
        "late_ticks_total", "counter", "", "Ticks for a closed session. They are rejects too."
    )
    LISTED = _spec("series_listed_total", "counter", "reason", "Strikes listed.")
    CLOSED = _spec("sessions_closed_total", "counter", "status", "Closes published.")
    PUBLISH = _spec(
        "close_to_publish_seconds",
        "histogram",
        "",
        "From a session's summary reaching the journal to the commit of its events.",
    )
    LAG = _spec("lag_records", "gauge", "topic partition", "Offsets not yet read, if owned.")
    READY = _spec("ready", "gauge", "", "1 once every owned partition is recovered.")
    STALLED = _spec(
        "stalled_seconds", "gauge", "", "How long the slowest partition has gone without a step."
    )
    RECOVERIES = _spec("recoveries_total", "counter", "", "Partitions taken up.")
    FENCED = _spec("fenced_total", "counter", "", "Times that another worker took over first.")

    # The board's, and so the same from every worker.
    BOARD_LIVE = _spec("board_live", "gauge", "", "1 while the board is up to date with Kafka.")
    BOARD_SKIPPED = _spec(
        "board_skipped_records_total", "counter", "", "Records that the board could not read."
    )
    FEED_AGE = _spec("feed_age_seconds", "gauge", "contract", "Time since a tick was last read.")
    SILENCE = _spec(
        "feed_silence_seconds",
        "gauge",
        "contract",
        "The part of the feed's age since today's open. 0 outside trading hours.",
    )
    DISTANCE = _spec(
        "breach_distance_ratio",
        "gauge",
        "contract",
        "How far the high or low may yet go, as a share of it. Below 0 in a breach.",
    )
    STRIKES = _spec("book_strikes", "gauge", "contract", "Strikes in the book, over all expiries.")
    LAST_CLOSE = _spec(
        "last_close_timestamp_seconds", "gauge", "contract", "When the last closed session ended."
    )
    LAST_STATUS = _spec(
        "last_close_status", "gauge", "contract status", "1 for the status of the last close."
    )
    WOULD_BE_HELD = _spec(
        "would_be_held",
        "gauge",
        "contract",
        "1 if the open session would be held if it closed now.",
    )
    CLOSE_DUE = _spec(
        "close_due_timestamp_seconds",
        "gauge",
        "contract",
        "When the next close falls due: the end of its session, plus the grace.",
    )
