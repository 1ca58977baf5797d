"""`strikeline demo`"""

import asyncio
import socket
import sys
from collections import defaultdict
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from streams.cli.options.declaring import option
from streams.cli.options.kafka import ticks_option
from streams.cli.options.web import WebAddress, web_options
from streams.cli.output.events import EventTable
from streams.cli.output.terminal import say
from streams.cli.service import serve, until_stopped
from streams.demo.market import DAYS_IN_WEEK, SyntheticDay, days, demo_contracts
from streams.demo.trading import EVENING_SHARE, trade, trade_on
from streams.events.alerts import Alert
from streams.events.series import Event, SessionClosed
from streams.kafka.client.connection import BrokerError, Connection
from streams.kafka.client.reading import open_reader
from streams.kafka.embedded import embedded_broker
from streams.kafka.feeding import Feeder, open_feeder
from streams.kafka.topics.messages import read_alert, read_event
from streams.kafka.topics.names import (
    DEFAULT_PARTITIONS,
    Topics,
    prepare_topics,
    require_topic_name,
)
from streams.web.following import Follower
from streams.web.server import address_of, listen, serving
from streams.worker.app import WorkerSettings, run_worker
from streams.worker.vitals import Vitals

_SESSION_SECONDS = 12
_PATIENCE_SECONDS = 60


@click.command()
@option("--seed", type=int, default=1, help="Of the synthetic prices.")
@option(
    "--session-seconds",
    type=click.FloatRange(0, 1200),
    help=f"How long each session takes: {_SESSION_SECONDS}, or for the week off a terminal, 0.",
)
@web_options
@option(
    "--feed-to",
    metavar="HOST:PORT",
    help="Run no worker, and send the synthetic ticks to this Kafka until stopped.",
)
@ticks_option
def demo(
    seed: int, session_seconds: float | None, web: WebAddress, feed_to: str | None, ticks: str
) -> None:
    """Watch a worker list strikes for a synthetic week. Needs no Kafka.

    On a terminal, the dashboard stays up after the week, until Ctrl-C.
    """
    if session_seconds is None:
        session_seconds = _SESSION_SECONDS if feed_to or sys.stdout.isatty() else 0
    if feed_to:
        connection, topic = Connection(feed_to), require_topic_name(ticks, "--ticks")
        until_stopped(_feed(connection, topic, seed, session_seconds), 0)
        return
    listener = web.listen_if_free() or listen(web.web_host, 0)
    say("Synthetic ticks go through a real worker, on an in-memory broker that is for demos only.")
    with embedded_broker() as connection, TemporaryDirectory(prefix="strikeline-") as scratch:
        serve(partial(_Demo(connection, seed, session_seconds).run, Path(scratch), listener))


async def _feed(connection: Connection, topic: str, seed: int, session_seconds: float) -> int:
    async for day in trade_on(connection, topic, seed, session_seconds):
        say(f"Sending synthetic ticks for {_spelled(day.session.day)} to topic {topic}")
    return 0


class _Demo:
    def __init__(self, connection: Connection, seed: int, session_seconds: float) -> None:
        self._connection = connection
        self._seed = seed
        self._session_seconds = session_seconds
        self._topics = Topics()
        self._contracts = demo_contracts()
        self._vitals = Vitals()
        self._closes: asyncio.Queue[list[Event]] = asyncio.Queue()

    async def run(self, folder: Path, listener: socket.socket, stopping: asyncio.Event) -> None:
        counts = await prepare_topics(self._connection, self._topics, DEFAULT_PARTITIONS)
        settings = WorkerSettings(self._connection, counts, self._contracts, folder)
        follower = Follower(self._connection, self._topics, self._vitals)
        async with serving(listener, follower):
            say(f"The dashboard is at {(address := address_of(listener))}")
            worker = asyncio.create_task(run_worker(settings, self._vitals, stopping))
            others = list(map(asyncio.create_task, (self._trade(address), self._subscribe())))
            done, _ = await asyncio.wait([worker, *others], return_when=asyncio.FIRST_COMPLETED)
            stopping.set()
            for task in others:
                task.cancel()
            await asyncio.wait([worker, *others])
        for task in done:
            task.result()

    async def _trade(self, address: str) -> None:
        async with open_feeder(self._connection, self._topics.ticks) as feeder:
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    while not self._vitals.is_ready:  # noqa: ASYNC110
                        await asyncio.sleep(0.05)
                for day in islice(days(self._seed), DAYS_IN_WEEK):
                    await self._trade_session(feeder, day)
            except TimeoutError:
                raise BrokerError("the demo's worker did not answer in time") from None
        print(flush=True)
        say("That is the week. To try your own prices: strikeline replay FILE --contract ESX")
        if sys.stdout.isatty():
            say(f"The dashboard stays at {address} until Ctrl-C.")
            await asyncio.Future()

    async def _trade_session(self, feeder: Feeder, day: SyntheticDay) -> None:
        print(f"\n{_spelled(day.session.day)}", flush=True)
        await trade(feeder, day, self._session_seconds)
        async with asyncio.timeout(_PATIENCE_SECONDS):
            closes = [await self._closes.get() for _ in self._contracts]
        table = EventTable(self._contracts, every_close=True)
        for events in sorted(closes, key=lambda events: events[0].contract):
            for event in events:
                table.add(event)
        sys.stdout.flush()
        await asyncio.sleep(self._session_seconds * EVENING_SHARE)

    async def _subscribe(self) -> None:
        """As a listing system does: gather a contract's events until its `session.closed`."""
        gathered: dict[str, list[Event]] = defaultdict(list)
        async with open_reader(self._connection) as reader:
            alerts = await reader.partitions(self._topics.alerts)
            series = await reader.partitions(self._topics.series)
            async for runs in reader.follow(dict.fromkeys([*alerts, *series], 0)):
                for partition, record in ((r.partition, each) for r in runs for each in r.records):
                    if partition in alerts:
                        self._print_breach(read_alert(partition, record))
                        continue
                    event = read_event(partition, record)
                    gathered[event.contract].append(event)
                    if isinstance(event, SessionClosed):
                        self._closes.put_nowait(gathered.pop(event.contract))

    def _print_breach(self, alert: Alert) -> None:
        if alert.type == "alert.breach" and alert.at:
            at = alert.at.astimezone(self._contracts[alert.contract].zone)
            passed = (
                "above the second-highest" if alert.side == "high" else "below the second-lowest"
            )
            print(
                f"  {at:%H:%M} breach: {alert.contract} {alert.expiry} {alert.side} "
                f"{alert.extreme:f} is {passed} strike, {alert.threshold:f}",
                flush=True,
            )


def _spelled(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"
