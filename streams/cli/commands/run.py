"""`strikeline run`"""

import asyncio
import logging
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from streams.cli.options.declaring import grace_option, log_options, option, terms_options
from streams.cli.options.kafka import (
    connection_options,
    group_timeout_option,
    partitions_option,
    replication_options,
    topics_options,
)
from streams.cli.options.ticks import tick_field_options
from streams.cli.options.web import DEFAULT_PORT, WebAddress, web_options
from streams.cli.service import serve, unless_stopped
from streams.kafka.client.connection import Connection
from streams.kafka.terms_change import GivenTerms, check_terms
from streams.kafka.topics.checks import Replication, require_no_problem
from streams.kafka.topics.names import PartitionCounts, Topics, prepare_topics
from streams.replay.choice import TermsFiles
from streams.ticks.mapping import TickMapping
from streams.web.following import Follower
from streams.web.server import DEFAULT_STALL_SECONDS, address_of, serving
from streams.wording import counted
from streams.worker.app import WorkerSettings, run_worker
from streams.worker.fitness import while_a_broker_answers
from streams.worker.vitals import Vitals

log = logging.getLogger("strikeline")


@click.command()
@topics_options
@terms_options
@grace_option
@tick_field_options
@option(
    "--tick-epoch",
    type=click.IntRange(0, 1_000_000),
    default=0,
    help="Raise it by 1 to read the tick topic afresh, after it was recreated, cut or mirrored.",
)
@option(
    "--state-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Faust's working folder; by default a temporary one. All state is in Kafka.",
)
@partitions_option
@replication_options
@group_timeout_option
@web_options
@option("--no-web", is_flag=True, help="Serve no dashboard, metrics or health checks.")
@option(
    "--stall-limit",
    type=click.IntRange(10, 3600),
    default=DEFAULT_STALL_SECONDS,
    metavar="SECONDS",
    help="How long processing may stand still before /healthz fails. "
    "If Kafka is well, the worker then exits.",
)
@log_options
@connection_options()
def run(
    topics: Topics,
    terms: TermsFiles,
    grace: timedelta,
    tick_fields: TickMapping,
    tick_epoch: int,
    state_dir: Path | None,
    partitions: int,
    replication: Replication,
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

    async def prepare() -> PartitionCounts:
        counts = await prepare_topics(connection, topics, partitions, replication)
        given = GivenTerms(contracts, bool(terms.contracts_file), bool(terms.rulebook_file))
        require_no_problem(await check_terms(connection, topics, given))
        return counts

    async def work(stopping: asyncio.Event) -> None:
        counts = await unless_stopped(while_a_broker_answers(connection, prepare), stopping)
        if counts is None:
            return
        log.info("Listing %s from topic %s", counted(len(contracts), "contract"), topics.ticks)
        next_year = datetime.now(UTC).date() + timedelta(days=365)
        venues = [each.venue for each in contracts.values()]
        for note in sorted({v.provisional_note for v in venues if v.is_provisional(next_year)}):
            log.warning("%s", note)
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
            settings = WorkerSettings(
                connection,
                counts,
                contracts,
                state_dir or Path(scratch),
                grace=grace,
                tick_mapping=tick_fields,
                tick_epoch=tick_epoch,
                session_timeout_seconds=group_timeout,
                stall_limit_seconds=stall_limit,
            )
            await run_worker(settings, vitals, stopping)
        log.info("Stopped")

    serve(work)
