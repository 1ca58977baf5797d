"""A live feed, sent evenly: what it costs, and whether the reader keeps up."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from statistics import median

from tests.bench.checking import changelog_faults
from tests.bench.launching import RIVALS, strikeline, wait_for_finish, wait_for_reading
from tests.bench.market import Market
from tests.bench.report import PEAK_MB, Column, Section, Target, ratios, values_of
from tests.bench.rig import Feed
from tests.bench.shapes import SHAPES
from tests.bench.trial import PARTITIONS

RATE = 20_000

# Those that keep up with the rate, and commit offsets from which to take the lag.
_RIVALS = ("bare", "msgspec", "kafka-streams")
_FEED_SECONDS, _SETTLING_SECONDS = 14, 2
_SECONDS_BETWEEN_LOOKS = 0.05
# Commits are seen only so promptly, so a smaller change in lag says nothing.
_LAG_TOLERANCE_SECONDS = 0.25


def steady(rig):
    market = Market(RATE * _FEED_SECONDS, 1, rig.options.contracts)
    messages = list(SHAPES["plain"].messages(market))
    rivals = {name: RIVALS[name] for name in rig.options.rivals if name in _RIVALS}
    starts = {"Strikeline": strikeline} | {rival.title: rival.start for rival in rivals.values()}
    samples = rig.interleaved(
        {title: partial(_measure, start, market, messages) for title, start in starts.items()}
    )
    ours, feed = samples["Strikeline"], f"{RATE:,} ticks a second"
    growth = values_of(ours, "lag_growth")
    columns = [
        Column("ticks sent a second", "rate"),
        Column("CPU, % of a core", "cpu_percent", ".1f"),
        Column("lag in the first half, s", "early_lag", ".2f"),
        Column("in the second, s", "late_lag", ".2f"),
        PEAK_MB,
    ]
    targets = [Target(f"growth of lag at {feed}", growth, "under", _LAG_TOLERANCE_SECONDS, "s")]
    for name, rival in rivals.items():
        cost = ratios(ours, samples[rival.title], "cpu_percent")
        bound = ("at most", 2) if name == "bare" else ()
        targets.append(Target(f"CPU at {feed}, against {rival.title}", cost, *bound))
    return Section(f"A steady feed of {feed}", samples, columns, targets)


def _measure(start, market, messages, trial):
    topic = trial.rig.create_topic(f"{trial.name}-ticks")
    feed = Feed(topic, market)
    start(trial, feed)
    # Kafka Streams says that it is reading only once it has a tick.
    trial.rig.send(topic, messages[:1])
    wait_for_reading(trial, feed)
    stopping = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        first_sent = time.monotonic()
        sending = pool.submit(trial.rig.send, topic, _evenly(messages[1 : market.ticks], stopping))
        try:
            began = trial.pause(_SETTLING_SECONDS)
            cpu_before, lags = trial.cpu_seconds, _Lags(trial, topic)
            while not sending.done():
                lags.look()
                ended = trial.pause(_SECONDS_BETWEEN_LOOKS)
        finally:
            stopping.set()
        sending.result()
    cpu_seconds = trial.cpu_seconds - cpu_before
    if start is RIVALS["kafka-streams"].start:
        trial.wait_for_commit(topic)
        saved = trial.latest_values(f"{trial.name}-sessions-changelog")
        trial.faults += changelog_faults(saved, market.truth)
    trial.rig.send(topic, messages[market.ticks :])
    wait_for_finish(trial, feed)
    middle = (began + ended) / 2
    early_lag, late_lag = lags.seconds(began, middle), lags.seconds(middle, ended)
    return {
        "rate": market.ticks / (ended - first_sent),
        "cpu_percent": 100 * cpu_seconds / (ended - began),
        "early_lag": early_lag,
        "late_lag": late_lag,
        "lag_growth": late_lag - early_lag,
        "peak_mb": trial.processes[0].peak_mb,
    }


def _evenly(messages, stopping):
    """A millisecond's worth at a time."""
    began, unsent = time.monotonic(), iter(messages)
    for sent in range(0, len(messages), RATE // 1000):
        if stopping.wait(began + sent / RATE - time.monotonic()):
            return
        yield from islice(unsent, RATE // 1000)


class _Lags:
    """A committed offset is true only when it is new, so each partition's lag is taken then."""

    def __init__(self, trial, topic):
        self._offsets = partial(trial.offsets, topic)
        self._looks = [(time.monotonic(), self._offsets())]

    def look(self):
        self._looks.append((time.monotonic(), self._offsets()))

    def seconds(self, since, until):
        """The median ticks behind, summed over the partitions, as seconds of the feed."""
        looks = [offsets for at, offsets in self._looks if since <= at <= until]
        behind = 0
        for partition in range(PARTITIONS):
            freshest = {}
            for offsets in looks:
                committed, end = offsets[partition]
                lag = end - committed
                freshest.setdefault(committed, lag)
            # The first was committed before this span. With no other, the last look must do.
            behind += median(list(freshest.values())[1:] or [lag])
        return behind / RATE
