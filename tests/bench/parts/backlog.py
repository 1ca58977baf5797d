"""Catching up with preloaded ticks: against the rivals, with two workers, and at larger sizes."""

from tests.bench import launching
from tests.bench.environments import kafka_streams_classpath, python_of
from tests.bench.launching import catching_up, strikeline, two_workers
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

# The share of the ticks that each reads, and the multiple of its speed that Strikeline must reach.
_RIVALS = {
    "idiomatic Faust": (launching.faust, 1 / 100, 30),
    "Quix Streams": (launching.quix_streams, 1 / 5, 3),
    "Bytewax": (launching.bytewax, 1, 1.2),
    "Kafka Streams": (launching.kafka_streams, 1, 1),
    "bare loop": (launching.bare_loop, 1, 0.6),
}
_COLUMNS = [TICKS, PER_CPU_SECOND, PER_WALL_SECOND, PEAK_MB]


def contenders(rig):
    for name in ("faust", "quix", "bytewax"):
        python_of(name)
    kafka_streams_classpath()
    measures = {"Strikeline": catching_up(rig, strikeline, rig.market())}
    for name, (rival, share, _) in _RIVALS.items():
        measures[name] = catching_up(rig, rival, rig.market(share))
    samples = rig.interleaved(measures)
    targets = [
        Target(
            f"ticks per CPU-second, against {name}",
            ratios(samples["Strikeline"], samples[name], "per_cpu_second"),
            "at least",
            multiple,
        )
        for name, (*_, multiple) in _RIVALS.items()
    ]
    start_up = Column("start-up, left out, s", "start_seconds", ".1f")
    return Section("Catching up with a backlog", samples, [*_COLUMNS, start_up], targets)


def workers(rig):
    samples = rig.interleaved(
        {
            "one worker": catching_up(rig, strikeline, rig.market()),
            "two workers": catching_up(rig, two_workers, rig.market()),
        }
    )
    gain = ratios(samples["two workers"], samples["one worker"], "per_wall_second")
    target = Target("ticks per wall second, two workers against one", gain)
    return Section("One worker against two", samples, _COLUMNS, [target])


def scaling(rig):
    short, long = rig.market(1 / 5), rig.market(2)
    markets = {
        "100 contracts": rig.market(symbols=100),
        "1,000 contracts": rig.market(symbols=1000),
        f"{short.ticks:,} ticks": short,
        f"{long.ticks:,} ticks": long,
    }
    samples = rig.interleaved(
        {label: catching_up(rig, strikeline, market) for label, market in markets.items()}
    )
    labels, targets = list(markets), []
    for small, large in (labels[:2], labels[2:]):
        growth = ratios(samples[large], samples[small], "cpu_us_per_tick")
        peaks = values_of(samples[large], "peak_mb")
        targets += [
            Target(f"CPU per tick, {large} against {small}", growth, "under", 1.3),
            Target(f"a worker's peak memory with {large}", peaks, "under", 300, "MB"),
        ]
    columns = [TICKS, Column("CPU per tick, µs", "cpu_us_per_tick", ".2f"), PEAK_MB]
    return Section("More contracts and more ticks", samples, columns, targets)
