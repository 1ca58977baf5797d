"""Catching up with preloaded ticks: against the rivals, with two workers, and at larger sizes."""

from tests.bench.launching import RIVALS, catching_up, strikeline, two_workers
from tests.bench.report import (
    PEAK_MB,
    PER_CPU_SECOND,
    PER_WALL_SECOND,
    TICKS,
    Column,
    Section,
    Target,
    ratios,
    values_of,
)
from tests.bench.shapes import SHAPES

_COLUMNS = [TICKS, PER_CPU_SECOND, PER_WALL_SECOND, PEAK_MB]
_GROWTH_COLUMNS = [TICKS, Column("CPU per tick, µs", "cpu_us_per_tick", ".2f"), PEAK_MB]
# Avro is slow to write and to read, so it gets a smaller backlog.
_AVRO_SHARE = 1 / 2
# A first day's ladders cost the same however many ticks follow, so growth needs a long backlog.
_SCALING_SHARE = 2.5


def shapes(rig):
    samples, targets = {}, []
    for shape in rig.options.shapes:
        title = SHAPES[shape].title
        share = _AVRO_SHARE if shape == "avro" else 1
        rivals = {n: RIVALS[n] for n in rig.options.rivals if shape in RIVALS[n].shapes}
        ours = f"{title}: Strikeline"
        measures = {ours: catching_up(strikeline, rig.preloaded(rig.market(share), shape))}
        for rival in rivals.values():
            feed = rig.preloaded(rig.market(share * rival.share), shape)
            measures[f"{title}: {rival.title}"] = catching_up(rival.start, feed)
        samples |= rig.interleaved(measures)
        speeds = values_of(samples[ours], PER_CPU_SECOND.key)
        targets.append(Target(f"{title}: {PER_CPU_SECOND.heading}", speeds, unit=""))
        for name, rival in rivals.items():
            for column, least in _least_multiples(name, shape).items():
                what = f"{title}: against {rival.title}, {column.heading.removeprefix('ticks ')}"
                values = ratios(samples[ours], samples[f"{title}: {rival.title}"], column.key)
                targets.append(Target(what, values, "at least" if least else "", least))
    start_up = Column("start-up, left out, s", "start_seconds", ".1f")
    return Section("Catching up with a backlog", samples, [*_COLUMNS, start_up], targets)


def _least_multiples(rival, shape):
    """How many times the rival's speed Strikeline must reach. With None it is only reported."""
    if rival == "kafka-streams":
        return {PER_CPU_SECOND: 1.2, PER_WALL_SECOND: 1}
    least = {"bare": 1 if shape == "avro" else 1.3, "faust": 30, "quix": 3, "bytewax": 1.2}
    return {PER_CPU_SECOND: least.get(rival)}


def workers(rig):
    feed = rig.preloaded(rig.market(2))
    samples = rig.interleaved(
        {"one worker": catching_up(strikeline, feed), "two workers": catching_up(two_workers, feed)}
    )
    gain = ratios(samples["two workers"], samples["one worker"], "per_wall_second")
    target = Target("ticks per wall second, two workers against one", gain)
    return Section("One worker against two", samples, _COLUMNS, [target])


def scaling(rig):
    markets = {f"{n:,} contracts": rig.market(_SCALING_SHARE, symbols=n) for n in (100, 1000)}
    return _growth(rig, "Ten times the contracts", markets)


def length(rig):
    markets = [rig.market(_SCALING_SHARE, sessions=sessions) for sessions in (1, 10)]
    return _growth(rig, "Ten times the ticks", {f"{each.ticks:,} ticks": each for each in markets})


def _growth(rig, title, markets):
    measures = {name: catching_up(strikeline, rig.preloaded(m)) for name, m in markets.items()}
    samples, (small, large) = rig.interleaved(measures), markets
    growth = ratios(samples[large], samples[small], "cpu_us_per_tick")
    peaks = values_of(samples[large], "peak_mb")
    targets = [
        Target(f"CPU per tick, {large} against {small}", growth, "under", 1.3),
        Target(f"a worker's peak memory with {large}", peaks, "under", 300, "MB"),
    ]
    return Section(title, samples, _GROWTH_COLUMNS, targets)
