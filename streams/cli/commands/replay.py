"""`strikeline replay`"""

import asyncio
from dataclasses import replace

import click

from streams.cli.options.declaring import format_option, option, policy_option
from streams.cli.options.replay import replay_options
from streams.cli.output.events import FORMATS, print_events
from streams.cli.output.terminal import say
from streams.kafka.history import read_terms, require_spare_topic, written_to
from streams.kafka.topics.names import require_topic_name
from streams.replay.choice import TermsFiles, under_policy
from streams.replay.findings import ReplayFindings
from streams.replay.request import ReplayRequest


@click.command()
@format_option(*FORMATS)
@policy_option
@option("--output-topic", metavar="TOPIC", help="Also write the events to this new topic.")
@replay_options
def replay(
    request: ReplayRequest, output_format: str, policy: str | None, output_topic: str | None
) -> None:
    """Work out what would be listed, from files or the tick topic.

    With --contract, a file that holds one instrument is taken as its underlying. "-" is standard
    input. With no FILE, the tick topic is read to its present end, outside any consumer group.

    \b
      strikeline replay ftse.csv --contract ESX --from 2008-10-01 --to 2008-10-31
      strikeline replay bp.csv --contract BP --product equity --format csv
      strikeline replay --brokers 127.0.0.1:9092 --ticks ticks --format jsonl
    """
    if request.from_live_book and request.choice.terms == TermsFiles():
        live = asyncio.run(read_terms(request.require_connection("--live-book"), request.topics))
        request = replace(request, choice=replace(request.choice, terms=TermsFiles(recorded=live)))
    contracts = under_policy(request.choice.contracts(), policy)
    if output_topic is not None:
        connection = request.require_connection("--output-topic")
        require_topic_name(output_topic, "--output-topic")
        asyncio.run(require_spare_topic(connection, request.topics, output_topic))
    (tracked,) = request.tracked(contracts)
    findings = ReplayFindings(tracked, is_topic=not request.files)
    events = findings.counting(tracked.events())
    if output_topic is not None:
        events = written_to(connection, output_topic, events)
    print_events(events, output_format, contracts)
    findings.report(say)
