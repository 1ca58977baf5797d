"""`strikeline run`"""

import asyncio
import logging
from contextlib import AsyncExitStack
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from rules.contracts import Contracts
from rules.errors import InputError
from streams.cli.kafka_options import connection_options, topics_options
from streams.cli.options import TermsFiles, grace_option, log_options, option, terms_options
from streams.cli.service import serve
from streams.cli.terminal import counted
from streams.cli.terms_change import review_change
from streams.cli.tick_options import tick_field_options
from streams.cli.web_options import DEFAULT_PORT, WebAddress, web_options
from streams.kafka.connection import BrokerError, Connection
from streams.kafka.history import find_terms
from streams.kafka.topics import DEFAULT_PARTITIONS, Topics, prepare_topics
from streams.ticks.decoding import TickFields
from streams.web.following import Follower
from streams.web.server import DEFAULT_STALL_SECONDS, address_of, serving
from streams.worker.app import WorkerSettings, run_worker
from streams.worker.vitals import Vitals

log = logging.getLogger("strikeline")


@click.command()
@topics_options
@terms_options
@grace_option
@tick_field_options
@option(
    "--state-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Faust's working folder; by default a temporary one. All state is in Kafka.",
)
@option(
    "--partitions",
    type=click.IntRange(1, 1000),
    default=DEFAULT_PARTITIONS,
    help="For topics that are created.",
)
@option(
    "--group-timeout",
    type=click.IntRange(1, 300),
    default=10,
    metavar="SECONDS",
    help="How long a worker may be silent before the others take its partitions.",
)
@web_options
@option("--no-web", is_flag=True, help="Serve no dashboard, metrics or health checks.")
@option(
    "--stall-limit",
    type=click.IntRange(10, 3600),
    default=DEFAULT_STALL_SECONDS,
    metavar="SECONDS",
    help="How long processing may stand still before /healthz fails.",
)
@log_options
@connection_options()
def run(
    topics: Topics,
    terms: TermsFiles,
    grace: timedelta,
    tick_fields: TickFields,
    state_dir: Path | None,
    partitions: int,
    group_timeout: int,
    web: WebAddress,
    no_web: bool,
    stall_limit: int,
    connection: Connection,
) -> None:
    """Run a worker: ticks in, new series out.

    Workers with the same prefix share the partitions. SIGTERM or Ctrl-C stops one.

    \b
      strikeline run --brokers 127.0.0.1:9092 --contracts contracts.toml
    """
    contracts = terms.contracts()
    listener = None if no_web else web.listen_if_free()

    async def work(stopping: asyncio.Event) -> None:
        layout = await prepare_topics(connection, topics, partitions)
        if before := await _terms_before(connection, topics):
            review_change(before, contracts, terms)
        log.info("Listing %s from topic %s", counted(len(contracts), "contract"), topics.ticks)
        vitals = Vitals()
        async with AsyncExitStack() as stack:
            if listener:
                follower = Follower(connection, topics, vitals)
                await stack.enter_async_context(serving(listener, follower, stall_limit))
                log.info("The dashboard is at %s", address_of(listener))
            elif not no_web:
                log.warning(
                    "Port %d is in use, so this worker serves no dashboard, metrics or health "
                    "checks; see --web-port",
                    DEFAULT_PORT,
                )
            scratch = stack.enter_context(TemporaryDirectory(prefix="strikeline-"))
            folder = state_dir or Path(scratch)
            settings = WorkerSettings(
                connection, layout, contracts, folder, grace, tick_fields, group_timeout
            )
            await run_worker(settings, vitals, stopping)
        log.info("Stopped")

    serve(work)


async def _terms_before(connection: Connection, topics: Topics) -> Contracts | None:
    try:
        return await find_terms(connection, topics)
    except BrokerError:
        raise
    except InputError as error:
        log.warning("Cannot compare with the last worker's contracts: %s", error)
        return None
