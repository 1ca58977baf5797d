"""`strikeline doctor`"""

import asyncio
from collections import Counter
from datetime import timedelta

import click

from streams.analysis.doctor import Doctor
from streams.cli.options.declaring import format_option, grace_option, option, terms_options
from streams.cli.options.kafka import (
    connection_options,
    group_timeout_option,
    partitions_option,
    replication_options,
    topics_options,
)
from streams.cli.options.ticks import tick_field_options
from streams.cli.output.terminal import PrintedTable, print_json
from streams.kafka.client.connection import Connection
from streams.kafka.terms_change import GivenTerms
from streams.kafka.topics.checks import Replication
from streams.kafka.topics.names import Topics
from streams.replay.choice import TermsFiles
from streams.ticks.mapping import TickMapping
from streams.wording import counted


@click.command()
@topics_options
@terms_options
@grace_option
@tick_field_options
@partitions_option
@replication_options
@group_timeout_option
@option(
    "--sample",
    type=click.IntRange(1, 100_000),
    default=1000,
    metavar="N",
    help="How many of the last messages of each tick partition to check.",
)
@format_option("text", "jsonl")
@connection_options()
def doctor(
    topics: Topics,
    terms: TermsFiles,
    grace: timedelta,
    tick_fields: TickMapping,
    partitions: int,
    replication: Replication,
    group_timeout: int,
    sample: int,
    output_format: str,
    connection: Connection,
) -> int:
    """Check the brokers, rights, topics and feed before going live.

    Give it the options and the login that the workers will have. It changes no topic, and says what
    to mend. Exits 1 if there is a problem, and 0 if there are only warnings or none.

    \b
      strikeline doctor --brokers 127.0.0.1:9092 --contracts contracts.toml
    """
    given = GivenTerms(terms.contracts(), bool(terms.contracts_file), bool(terms.rulebook_file))
    checks = Doctor(
        connection,
        topics,
        given,
        tick_fields,
        replication,
        partitions,
        group_timeout,
        grace,
        sample,
    )
    levels = asyncio.run(_report(checks, output_format))
    if output_format == "text":
        print(f"{counted(levels['problem'], 'problem')}, {counted(levels['warning'], 'warning')}")
    return 1 if levels["problem"] else 0


async def _report(checks: Doctor, output_format: str) -> Counter[str]:
    levels: Counter[str] = Counter()
    table = PrintedTable(("check", "result", "detail"), (len("contracts"), len("warning")))
    async for subject, (level, text) in checks.findings():
        levels[level] += 1
        if output_format == "text":
            table.add(subject, level, text)
        else:
            print_json({"check": subject, "result": level, "detail": text})
    return levels
