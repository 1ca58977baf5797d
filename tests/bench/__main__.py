"""`python -m tests.bench`. docs/developer/performance.md gives the method."""

import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tests.bench.launching import RIVALS
from tests.bench.machine import machine_table
from tests.bench.parts.backlog import length, scaling, shapes, workers
from tests.bench.parts.delays import close, large, recovery
from tests.bench.parts.profile import profile
from tests.bench.parts.replay import files, replay
from tests.bench.parts.steady import steady
from tests.bench.parts.years import years
from tests.bench.processes import BenchError
from tests.bench.report import closing_tables, section_table
from tests.bench.rig import BenchOptions, Rig, note
from tests.bench.shapes import SHAPES
from tests.support.broker import Broker, has_java

_DEFAULT_PARTS = (shapes, scaling, close, years, profile)
_OTHER_PARTS = (large, steady, recovery, workers, length, files, replay)
PARTS = {part.__name__: part for part in (*_DEFAULT_PARTS, *_OTHER_PARTS)}


@click.command(context_settings={"show_default": True})
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option(
    "--shape",
    "shapes",
    multiple=True,
    type=click.Choice(list(SHAPES)),
    default=list(SHAPES),
    help="A shape of tick, for `shapes`. The first two are profiled. Repeatable.",
)
@click.option(
    "--against",
    "rivals",
    multiple=True,
    type=click.Choice(list(RIVALS)),
    default=["bare", "msgspec", "kafka-streams"],
    help="A rival, for `shapes` and `steady`. Repeatable.",
)
@click.option(
    "--ticks",
    type=click.IntRange(10_000),
    default=2_000_000,
    help="The size of the backlog. The other sizes follow from it.",
)
@click.option(
    "--contracts",
    type=click.IntRange(1, 10_000),
    default=64,
    help="In the parts that do not set their own number.",
)
@click.option("--repeats", type=click.IntRange(1), default=3, help="Of each measurement.")
@click.option("--brokers", metavar="HOST:PORT", help="Use this Kafka, rather than start one.")
def bench(parts, brokers, **options):
    """Run the named parts of the benchmark, or else the first five, and print Markdown.

    Exits 1 if a part failed or a result was wrong. A missed target is only reported.
    """
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    began, sections = time.monotonic(), []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="strikeline-bench-")))
        try:
            rig = Rig(brokers or _own_broker(stack, folder), folder, BenchOptions(**options), stack)
        except BenchError as error:
            raise click.ClickException(str(error)) from None
        click.echo(machine_table(rig, is_own_broker=brokers is None))
        for part in dict.fromkeys(map(PARTS.get, parts)) or _DEFAULT_PARTS:
            name = part.__name__
            try:
                sections.append(part(rig))
                click.echo(section_table(sections[-1]))
            except BenchError as error:
                rig.faults.append(f"{name}: {error}")
                click.echo(f"**The part `{name}` failed, so its targets are not judged.**\n")
    click.echo(closing_tables(sections))
    note("\n".join([*rig.faults[:20], f"took {(time.monotonic() - began) / 60:.1f} minutes"]))
    sys.exit(1 if rig.faults else 0)


def _own_broker(stack, folder):
    if not has_java():
        raise BenchError("starting Apache Kafka needs Java 17 and Maven; or give --brokers")
    note("starting Apache Kafka")
    return stack.enter_context(Broker(folder)).address


bench(prog_name="python -m tests.bench")
