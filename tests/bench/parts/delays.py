"""How long subscribers wait: after a close falls due, and after a worker is killed."""

import time
from functools import partial

from tests.bench.launching import strikeline, wait_for_finish, wait_for_reading
from tests.bench.market import Market
from tests.bench.report import PEAK_MB, Column, Section, Target, ratios, values_of
from tests.bench.rig import Feed
from tests.bench.shapes import SHAPES

_MAX_GROWTH = 12
_TICKS_PER_CONTRACT = 20
# Long names, so that 10,000 contracts do not fit in one Kafka record by luck.
_NAME_PREFIX = "SYNTHETIC.INDEX.XLON."
# The ticks are old, so only this keeps a session from closing on silence during a long close.
_LONG_GRACE = ("--close-grace", 3600)
_MAX_BACKLOG = 200_000
_IDLE_SHARE_OF_CORE, _IDLE_SECONDS = 0.2, 0.5
_COLUMNS = [
    Column("from an empty book, s", "first", ".2f"),
    Column("on an ordinary day, s", "ordinary", ".2f"),
    PEAK_MB,
]


def close(rig):
    samples = _closes(rig, 1000)
    (runs,) = samples.values()
    targets = [
        Target("close to publish, 1,000 contracts", values_of(runs, "ordinary"), "under", 2, "s"),
        Target(
            "the same from an empty book, against an ordinary day",
            [run["first"] / run["ordinary"] for run in runs],
            "at most",
            3,
        ),
    ]
    columns = [*_COLUMNS, Column("CPU from an empty book, s", "first_cpu", ".2f")]
    return Section("From the close falling due to its last event", samples, columns, targets)


def large(rig):
    samples, targets = _closes(rig, 1000, 10_000), []
    few, many = samples
    for column in _COLUMNS:
        growth = ratios(samples[many], samples[few], column.key)
        what = f"{column.heading}: {many} against {few}"
        targets.append(Target(what, growth, "at most", _MAX_GROWTH))
    return Section("The close of ten times the contracts", samples, _COLUMNS, targets)


def _closes(rig, *counts):
    markets = (Market(count * _TICKS_PER_CONTRACT, 2, count, _NAME_PREFIX) for count in counts)
    return rig.interleaved(
        {f"{market.symbols:,} contracts": partial(_close_two_days, market) for market in markets}
    )


def _close_two_days(market, trial):
    feed, messages = _started(trial, market, *_LONG_GRACE)
    sample, sent = {}, 0
    for day, key in enumerate(("first", "ordinary"), 1):
        next_open, closed = day * market.per_session, day * market.symbols
        trial.rig.send(feed.topic, messages[sent:next_open])
        _wait_until_idle(trial, feed)
        cpu_before = trial.cpu_seconds
        due, sent = time.monotonic(), next_open + market.symbols
        trial.rig.send(feed.topic, messages[next_open:sent])
        sample[key] = trial.wait(lambda n=closed: len(trial.closes) >= n, "the close") - due
        sample[f"{key}_cpu"] = trial.cpu_seconds - cpu_before
    return sample | {"peak_mb": trial.processes[0].peak_mb}


def recovery(rig):
    backlog = min(rig.market().per_session, _MAX_BACKLOG)
    measure = partial(_kill_and_restart, Market(2 * backlog, 2, rig.options.contracts), backlog)
    samples = rig.interleaved({"kill -9, and restart at once": measure})
    columns = [
        Column("ticks missed", "ticks"),
        Column("to reading again, s", "reading", ".1f"),
        Column("to the session's last event, s", "closed", ".1f"),
    ]
    return Section("Recovery", samples, columns)


def _kill_and_restart(market, backlog, trial):
    """It dies in the middle of the second session, the rest of which arrives while it is down."""
    feed, messages = _started(trial, market)
    trial.rig.send(feed.topic, messages[: market.ticks - backlog])
    trial.wait(lambda: len(trial.closes) >= market.symbols, "the first close")
    _wait_until_idle(trial, feed)
    killed = time.monotonic()
    trial.kill(trial.processes[0])
    strikeline(trial, feed)
    trial.rig.send(feed.topic, messages[market.ticks - backlog :])
    reading = wait_for_reading(trial, feed)
    closed = wait_for_finish(trial, feed)
    return {"ticks": backlog, "reading": reading - killed, "closed": closed - killed}


def _started(trial, market, *options):
    """Starts a worker on an empty topic. Returns the feed, and the messages to send to it."""
    feed = Feed(trial.rig.create_topic(f"{trial.name}-ticks"), market)
    strikeline(trial, feed, *options)
    messages = list(SHAPES[feed.shape].messages(market))
    wait_for_reading(trial, feed)
    return feed, messages


def _wait_until_idle(trial, feed):
    """Until the ticks are committed, and the work that they gave has died down."""
    trial.wait_for_commit(feed.topic)
    while True:
        cpu_before = trial.cpu_seconds
        trial.pause(_IDLE_SECONDS)
        if trial.cpu_seconds - cpu_before < _IDLE_SHARE_OF_CORE * _IDLE_SECONDS:
            return
