"""`strikeline verify`"""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import click

from streams.analysis.older_answers import NotRecomputed
from streams.analysis.published import DifferenceError
from streams.analysis.recomputing import JournalReader
from streams.analysis.verification import Outcome, verify_partition
from streams.cli.options.declaring import format_option
from streams.cli.options.kafka import connection_options, prefix_options
from streams.cli.output.terminal import Progress, print_json, printable, progress_bar
from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import place_of
from streams.kafka.topics.names import Topics
from streams.kafka.verifying import Cut, records_in, take_cuts
from streams.wording import counted

_SHOWN_CHARACTERS = 2000
_SHOWN_ANSWERS = 20
_RECORDS_PER_UPDATE = 256


@click.command()
@format_option("text", "json")
@prefix_options
@connection_options()
def verify(connection: Connection, topics: Topics, output_format: str) -> int:
    """Check the published series against the journal, byte for byte.

    Every event is recomputed, under the contracts and rulebook that were in force for it. It only
    reads, and is safe beside running workers: what they have yet to answer is counted as pending.
    Exits 0 if the two agree, and 1 with the first difference in each partition if not.

    An earlier release's events are compared in the fields that they have. Where today's rules would
    answer otherwise, it says so, and checks that they fit the book.

    \b
      strikeline verify --brokers 127.0.0.1:9092
      strikeline verify --brokers 127.0.0.1:9092 --prefix staging --format json
    """
    cuts = asyncio.run(take_cuts(connection, topics))
    with progress_bar("Recomputing") as progress:
        outcomes = [_verified(connection, cuts, cut, progress) for cut in cuts]
    differences = [
        _described(cut, outcome.difference)
        for cut, outcome in zip(cuts, outcomes, strict=True)
        if outcome.difference
    ]
    totals = {
        name: sum(getattr(outcome, name) for outcome in outcomes)
        for name in ("matched", "pending_records", "pending_events")
    }
    older = sum((outcome.older for outcome in outcomes), Counter[str]())
    not_recomputed = [answer for outcome in outcomes for answer in outcome.not_recomputed]
    if output_format == "json":
        report = {**totals, "differences": differences}
        if older:
            report["older"] = older.total()
            report["not_recomputed"] = [answer._asdict() for answer in not_recomputed]
        print_json(report)
    else:
        lines = _lines(topics, differences, is_exact=not older, **totals)
        for line in (*lines, *_older_lines(older, not_recomputed)):
            print(printable(line))
    return 1 if differences else 0


def _verified(connection: Connection, cuts: list[Cut], cut: Cut, progress: Progress) -> Outcome:
    before = sum(other.journal.end for other in cuts[: cuts.index(cut)])
    total = sum(other.journal.end for other in cuts)

    def counting(messages: Iterator[Any]) -> Iterator[Any]:
        for number, message in enumerate(messages):
            if number % _RECORDS_PER_UPDATE == 0:
                progress(before + message.offset, total)
            yield message

    journal = JournalReader(cut.journal, len(cuts))
    with (
        closing(records_in(connection, cut.journal)) as first_pass,
        closing(records_in(connection, cut.journal)) as second_pass,
        closing(records_in(connection, cut.series)) as published,
    ):
        journal.learn_terms(first_pass)
        outcome = verify_partition(cut, journal.entries(counting(second_pass)), published)
    outcome.pending_records += journal.unjudged
    return outcome


def _described(cut: Cut, difference: DifferenceError) -> dict[str, Any]:
    due, record = difference.due, difference.record
    offset = cut.series.end if record is None else record.offset
    return {
        "kind": difference.kind,
        "detail": difference.detail,
        "place": place_of(cut.series.partition, offset),
        "partition": cut.series.partition.partition,
        "offset": offset,
        "journal_offset": due and due.offset,
        "expected": due and due.value.decode(),
        "published": None if record is None else (record.value or b"").decode(errors="replace"),
    }


def _lines(
    topics: Topics,
    differences: list[dict[str, Any]],
    is_exact: bool,
    matched: int,
    pending_records: int,
    pending_events: int,
) -> Iterator[str]:
    for found in differences:
        yield f"{found['place']}: {found['kind']}: {found['detail']}"
        for side in ("expected", "published"):
            value = "nothing" if found[side] is None else found[side] or "an empty record"
            shown = value[:_SHOWN_CHARACTERS] + "..." * (len(value) > _SHOWN_CHARACTERS)
            yield f"  {side + ':':<10} {shown}"
        if (offset := found["journal_offset"]) is not None:
            yield f"  The expected event comes of {topics.journal} offset {offset}."
    events = counted(matched, "event")
    if differences:
        partitions = counted(len(differences), "partition")
        yield f"{topics.series} differs from the journal in {partitions}; {events} had matched"
    elif matched:
        yield f"{topics.series} matches the journal: {events}" + ", byte for byte" * is_exact
    else:
        yield f"{topics.series} has no event yet, so nothing was compared"
    if pending_records:
        due = f", for {counted(pending_events, 'event')}" if pending_events else ""
        yield f"Pending: {counted(pending_records, 'journal record')} not yet answered{due}"


def _older_lines(older: Counter[str], not_recomputed: list[NotRecomputed]) -> Iterator[str]:
    for release, count in sorted(older.items()):
        events = counted(count, "event")
        yield f"Version {release} published {events}, compared in the fields they have"
    if not_recomputed:
        events = counted(sum(answer.events for answer in not_recomputed), "event")
        yield (
            f"Today's rules cannot recompute {counted(len(not_recomputed), 'older answer')} "
            f"({events}), so only their order, ids, envelopes and book were checked:"
        )
    for contract, answer_to, _, then, now in not_recomputed[:_SHOWN_ANSWERS]:
        today = "differs in detail now" if now == then else f"would now be {now}"
        yield f"  {contract}: {answer_to} was {then}, and {today}"
    if len(not_recomputed) > _SHOWN_ANSWERS:
        yield "  and others, which --format json lists"
