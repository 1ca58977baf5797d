"""Every metric, read when Prometheus asks, so that a tick costs nothing more.

docs/operator/monitoring.md lists the same.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.core import Metric as Family

from streams.web.contract_status import ContractStatus
from streams.web.following import Follower
from streams.worker.vitals import Vitals

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_PUBLISH_BUCKETS = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 300)
# Exported from zero, since `increase` cannot see the step with which a counter first appears.
_REJECT_REASONS = (
    *("too_large", "not_json", "unknown_schema", "undecodable", "bad_symbol", "bad_time"),
    *("bad_price", "bad_month", "future", "late", "spike", "wide_quote", "bar_outlier"),
    "bad_record",
)
_LISTING_REASONS = (
    *("new_expiry", "ladder", "breach_high", "breach_low", "gap", "adjustment"),
    *("discretion", "request", "restored"),
)
_STATUSES = ("ok", "stale", "no_price", "held")
_BY_CONTRACT: dict[str, tuple[str, Callable[[ContractStatus], float | None]]] = {
    "feed_age_seconds": ("Time since a tick was last read.", lambda row: row.feed_age_seconds),
    "feed_silence_seconds": (
        "The part of the feed's age since today's open. 0 outside trading hours.",
        lambda row: row.silence_seconds,
    ),
    "breach_distance_ratio": (
        "How far the high or low may yet go, as a share of it. Below 0 in a breach.",
        lambda row: row.breach_distance,
    ),
    "book_strikes": ("Strikes in the book, over all expiries.", lambda row: row.strikes),
    "would_be_held": (
        "1 if the open session would be held if it closed now.",
        lambda row: bool(row.would_be_held),
    ),
    "close_due_timestamp_seconds": (
        "When the next close falls due: the end of its session, plus the grace.",
        lambda row: row.close_due.timestamp() if row.close_due else None,
    ),
    "last_close_timestamp_seconds": (
        "When the last closed session ended.",
        lambda row: row.last_close["ended"].timestamp() if row.last_close else None,
    ),
}

# By the value of the one label, or by a tuple for several. None is left out.
_Values = Mapping[Any, float | None]


class Metrics:
    """With no worker, only the board's metrics are given."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._process = prometheus.ProcessCollector(registry=None)
        self._publish = prometheus.Histogram(
            "strikeline_close_to_publish_seconds",
            "From a session's summary reaching the journal to the commit of its events.",
            buckets=_PUBLISH_BUCKETS,
            registry=None,
        )
        if follower.vitals:
            follower.vitals.on_close_published = self._publish.observe

    def parts(self, statuses: Sequence[ContractStatus]) -> Iterator[bytes]:
        """The text of one metric at a time, so that the caller can let others work between."""
        worker = self._worker(vitals) if (vitals := self._follower.vitals) else ()
        for families in (self._process.collect(), worker, self._board(statuses)):
            for family in families:
                yield prometheus.generate_latest(_Only(family))

    def _worker(self, vitals: Vitals) -> Iterator[Family]:
        """A worker's own, since it started."""
        yield _single("ticks_total", "Messages read from the tick topic.", vitals.ticks)
        meaning = "Ticks that were sound, but did not count."
        yield _family("ignored_ticks_total", meaning, "cause", vitals.ignored)
        rejects = _from_zero(vitals.rejects, _REJECT_REASONS)
        yield _family("rejects_total", "Messages sent to the rejects topic.", "reason", rejects)
        meaning = "Ticks for a closed session. They are rejects too."
        yield _single("late_ticks_total", meaning, rejects["late"])
        listed = _from_zero(vitals.series_listed, _LISTING_REASONS)
        yield _family("series_listed_total", "Strikes listed.", "reason", listed)
        closed = _from_zero(vitals.sessions_closed, _STATUSES)
        yield _family("sessions_closed_total", "Closes published.", "status", closed)
        for family in self._publish.collect():
            family.samples = [each for each in family.samples if not each.name.endswith("_created")]
            yield family
        lags = {
            place: owned.lag for place, owned in vitals.partitions.items() if owned.is_recovered
        }
        yield _family("lag_records", "Offsets not yet read, if owned.", "topic partition", lags)
        yield _single("ready", "1 once every owned partition is recovered.", vitals.is_ready)
        meaning = "How long the slowest partition has gone without a step."
        yield _single("stalled_seconds", meaning, vitals.stalled_seconds())
        yield _single("recoveries_total", "Partitions taken up.", vitals.recoveries)
        yield _single("fenced_total", "Times that another worker took over first.", vitals.fenced)

    def _board(self, statuses: Sequence[ContractStatus]) -> Iterator[Family]:
        """These are the same from every worker."""
        is_live, skipped = self._follower.state == "live", self._follower.skipped
        yield _single("board_live", "1 while the board is up to date with Kafka.", is_live)
        meaning = "Records that the board could not read."
        yield _single("board_skipped_records_total", meaning, skipped)
        for name, (meaning, read) in _BY_CONTRACT.items():
            yield _family(name, meaning, "contract", {row.contract: read(row) for row in statuses})
        closes = {(row.contract, row.last_close["status"]): 1 for row in statuses if row.last_close}
        meaning = "1 for the status of the last close."
        yield _family("last_close_status", meaning, "contract status", closes)


class _Only(prometheus.registry.Collector):
    def __init__(self, family: Family) -> None:
        self._family = family

    def collect(self) -> list[Family]:
        return [self._family]


def _family(name: str, meaning: str, labels: str, values: _Values) -> Family:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"strikeline_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        if value is not None:
            family.add_metric(list(map(str, key)) if isinstance(key, tuple) else [key], value)
    return family


def _single(name: str, meaning: str, value: float) -> Family:
    return _family(name, meaning, "", {(): value})


def _from_zero(counts: Mapping[str, int], usual: Sequence[str]) -> dict[str, int]:
    return {**dict.fromkeys(usual, 0), **counts}
