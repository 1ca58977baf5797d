"""Reads the metrics when Prometheus asks, so that a tick costs nothing more."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.core import Metric as Family

from streams.web.catalogue import Metric
from streams.web.contract_status import ContractStatus
from streams.web.following import Follower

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
    *("discretion", "request"),
)
_STATUSES = ("ok", "stale", "no_price", "held")

_Sample = tuple[Sequence[str], float | None]


class Metrics:
    """With no worker, only the board's metrics are given."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._vitals = vitals = follower.vitals
        self._process = prometheus.ProcessCollector(registry=None)
        spec = Metric.PUBLISH.value
        self._publish = prometheus.Histogram(
            spec.name, spec.help, buckets=_PUBLISH_BUCKETS, registry=None
        )
        if vitals:
            vitals.on_close_published = self._publish.observe

    def parts(self, statuses: Sequence[ContractStatus]) -> Iterator[bytes]:
        """The text of one metric at a time, so that the caller can let others work between."""
        for families in (self._process.collect(), self._worker(), self._board(statuses)):
            for family in families:
                yield prometheus.generate_latest(_Only(family))

    def _worker(self) -> Iterator[Family]:
        if (vitals := self._vitals) is None:
            return
        yield _single(Metric.TICKS, vitals.ticks)
        yield _counted(Metric.IGNORED, vitals.ignored, ())
        yield _counted(Metric.REJECTS, vitals.rejects, _REJECT_REASONS)
        yield _single(Metric.LATE, vitals.rejects["late"])
        yield _counted(Metric.LISTED, vitals.series_listed, _LISTING_REASONS)
        yield _counted(Metric.CLOSED, vitals.sessions_closed, _STATUSES)
        for family in self._publish.collect():
            family.samples = [each for each in family.samples if not each.name.endswith("_created")]
            yield family
        lags = (
            ((topic, str(number)), progress.lag)
            for (topic, number), progress in vitals.partitions.items()
            if progress.is_recovered
        )
        yield _family(Metric.LAG, lags)
        yield _single(Metric.READY, vitals.is_ready)
        yield _single(Metric.STALLED, vitals.stalled_seconds())
        yield _single(Metric.RECOVERIES, vitals.recoveries)
        yield _single(Metric.FENCED, vitals.fenced)

    def _board(self, statuses: Sequence[ContractStatus]) -> Iterator[Family]:
        yield _single(Metric.BOARD_LIVE, self._follower.state == "live")
        yield _single(Metric.BOARD_SKIPPED, self._follower.skipped)
        yield _family(Metric.FEED_AGE, (([s.contract], s.feed_age_seconds) for s in statuses))
        yield _family(Metric.SILENCE, (([s.contract], s.silence_seconds) for s in statuses))
        yield _family(Metric.DISTANCE, (([s.contract], s.breach_distance) for s in statuses))
        yield _family(Metric.STRIKES, (([s.contract], s.strikes) for s in statuses))
        closes = [(s.contract, s.last_close) for s in statuses if s.last_close]
        yield _family(Metric.LAST_CLOSE, (([n], c["ended"].timestamp()) for n, c in closes))
        yield _family(Metric.LAST_STATUS, (([name, c["status"]], 1) for name, c in closes))
        yield _family(
            Metric.WOULD_BE_HELD, (([s.contract], bool(s.would_be_held)) for s in statuses)
        )
        dues = (([s.contract], s.close_due.timestamp()) for s in statuses if s.close_due)
        yield _family(Metric.CLOSE_DUE, dues)


class _Only(prometheus.registry.Collector):
    def __init__(self, family: Family) -> None:
        self._family = family

    def collect(self) -> list[Family]:
        return [self._family]


def _family(metric: Metric, samples: Iterable[_Sample]) -> Family:
    spec = metric.value
    kind = CounterMetricFamily if spec.kind == "counter" else GaugeMetricFamily
    family = kind(spec.name, spec.help, labels=spec.labels)
    for labels, value in samples:
        if value is not None:
            family.add_metric(labels, value)
    return family


def _single(metric: Metric, value: float) -> Family:
    return _family(metric, [((), value)])


def _counted(metric: Metric, counts: Mapping[str, int], usual: Sequence[str]) -> Family:
    return _family(metric, (([key], counts.get(key, 0)) for key in sorted({*usual, *counts})))
