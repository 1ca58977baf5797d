"""How long subscribers wait: after a close falls due, and after a worker is killed."""

import time
from functools import partial

from tests.bench.launching import launch, strikeline, wait_for_finish, wait_for_reading
from tests.bench.market import Market
from tests.bench.processes import BenchError
from tests.bench.report import PEAK_MB, Column, Section, Target, values_of

_CONTRACTS = 1000
_TICKS_PER_CONTRACT = 50
_MAX_BACKLOG = 200_000
_IDLE_SHARE_OF_CORE = 0.2


def close(rig):
    per_session = _CONTRACTS * _TICKS_PER_CONTRACT
    market = Market(2 * per_session, per_session, _CONTRACTS)
    label = f"{_CONTRACTS:,} contracts"
    samples = rig.interleaved({label: partial(_close_two_days, rig.tape(market))})
    days = {"first": "the first day, when every ladder is new", "ordinary": "an ordinary day"}
    targets = [
        Target(f"close to publish, {label}, {day}", values_of(samples[label], key), "under", 2, "s")
        for key, day in days.items()
    ]
    columns = [*(Column(f"{day}, s", key, ".2f") for key, day in days.items()), PEAK_MB]
    return Section("From the close falling due to its last event", samples, columns, targets)


def _close_two_days(tape, trial):
    market, messages = tape.market, list(tape.messages())
    topic = trial.rig.create_topic(f"{trial.name}-ticks")
    launch(strikeline, trial, topic, market)
    sample, sent = {}, 0
    for day, key in enumerate(("first", "ordinary"), 1):
        next_open, closed = day * market.per_session, day * market.symbols
        trial.rig.send(topic, messages[sent:next_open])
        _wait_until_idle(trial, topic)
        if len(trial.closes) > closed - market.symbols:
            raise BenchError("the worker was busy for so long that the session closed on silence")
        due, sent = time.monotonic(), next_open + market.symbols
        trial.rig.send(topic, messages[next_open:sent])
        sample[key] = trial.wait(lambda n=closed: len(trial.closes) >= n, "the close") - due
    return sample | {"peak_mb": trial.processes[0].peak_mb}


def recovery(rig):
    backlog = min(rig.ticks // 5, _MAX_BACKLOG)
    market = Market(4 * backlog, per_session=2 * backlog)
    measure = partial(_kill_and_restart, rig.tape(market), backlog)
    samples = rig.interleaved({"kill -9, and restart at once": measure})
    columns = [
        Column("ticks missed", "ticks"),
        Column("to reading again, s", "reading", ".1f"),
        Column("to the session's last event, s", "closed", ".1f"),
    ]
    return Section("Recovery", samples, columns)


def _kill_and_restart(tape, backlog, trial):
    """It dies in the middle of the second session, the rest of which arrives while it is down."""
    market, messages = tape.market, list(tape.messages())
    topic = trial.rig.create_topic(f"{trial.name}-ticks")
    launch(strikeline, trial, topic, market)
    trial.rig.send(topic, messages[: market.ticks - backlog])
    trial.wait(lambda: len(trial.closes) >= market.symbols, "the first close")
    _wait_until_idle(trial, topic)
    killed = time.monotonic()
    trial.kill(trial.processes[0])
    strikeline(trial, topic, market)
    trial.rig.send(topic, messages[market.ticks - backlog :])
    reading = wait_for_reading(trial, topic)
    closed = wait_for_finish(trial)
    return {"ticks": backlog, "reading": reading - killed, "closed": closed - killed}


def _wait_until_idle(trial, topic):
    """Until the ticks are committed, and the work that they gave has died down."""
    trial.wait(lambda: all(at >= end for at, end in trial.offsets(topic)), "the ticks to be read")
    while True:
        cpu_before = trial.cpu_seconds
        trial.pause(1)
        if trial.cpu_seconds - cpu_before < _IDLE_SHARE_OF_CORE:
            return
