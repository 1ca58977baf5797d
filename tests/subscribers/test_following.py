import asyncio
import json
import signal
import subprocess

import pytest

from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import open_reader
from streams.kafka.status_reading import read_latest
from streams.kafka.topics.names import Topics
from tests.subscribers.planting import abort, plant
from tests.subscribers.scenario import AWKWARD, FRIDAY, THURSDAY
from tests.support.broker import end_process, free_port, wait_for
from tests.support.command import COMMAND, refusal

JSONL = ("subscribe", "--format", "jsonl")


def events_of(output):
    return [json.loads(line) for line in output.encode().splitlines()]


def test_json_lines_are_the_values_byte_for_byte_and_no_group_is_joined(played):
    lines = played.command(*JSONL, "--to-end").stdout.encode().splitlines()

    def by_contract(values):
        return sorted(values, key=lambda value: json.loads(value)["contract"])

    assert by_contract(lines) == by_contract(played.values())
    groups = played.admin.list_consumer_groups().result(30).valid
    assert [g.group_id for g in groups if played.prefix in g.group_id] == [played.prefix]


def test_a_date_starts_each_contract_at_its_close_for_that_date_and_misses_nothing(played, esx):
    done = played.command(*JSONL, "--to-end", "--contract", "ESX", "--start", FRIDAY)
    first = next(e for e in esx if e.get("session_date") == THURSDAY and e["rule"] == "Lo.3.4(b)")
    assert events_of(done.stdout) == esx[esx.index(first) :]


def test_the_table_shows_closes_and_withdrawals_and_keeps_users_text_as_text(played):
    done = played.command("subscribe", "--to-end", "--contract", "ESX", "--contract", AWKWARD)
    rows = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert "2008-10-16 ESX 2008-11 withdrawn 4475" in rows
    assert "2008-10-17 ESX 2008-10 breach_low 3825 3875 3925" in rows
    assert sum(" closed " in row for row in rows) == 6
    assert {row.split()[1] for row in rows if row.startswith("2008")} == {"ESX", AWKWARD}
    assert done.stdout.replace("\n", "").isprintable()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_from_now_it_prints_committed_events_as_they_come_until_stopped(service, launch, esx, how):
    plant(service, esx[:10])
    process = launch(*COMMAND, *JSONL, "--start", "now", *service.where)
    wait_for(lambda: "Following" in process.err.read_text(), "the subscriber")
    abort(service, esx[10] | {"strike": "1"})
    plant(service, esx[10:12])
    wait_for(lambda: process.out.read_text().count("\n") == 2, "two events")

    assert end_process(process, how) == 0
    assert events_of(process.out.read_text()) == esx[10:12]
    assert process.err.read_text() == f"Following {service.prefix}.series. Ctrl-C stops.\n"


def test_a_closed_pipe_stops_it_though_no_more_events_come(played, launch):
    process = launch(
        *COMMAND, "subscribe", "--contract", "BUND", *played.where, stdout=subprocess.PIPE
    )
    next(line for line in process.stdout if b"2008-10-17: high" in line)
    process.stdout.close()
    assert process.wait(30) == 1
    assert len(process.err.read_text().splitlines()) == 1


def test_junk_and_repeats_are_skipped_with_a_note_but_a_gap_stops_it(service, esx):
    plant(service, [esx[0], b"junk", esx[0], esx[1]])
    done = service.command(*JSONL, "--to-end", "--contract", "ESX")
    assert events_of(done.stdout) == esx[:2]
    junk, repeat = done.stderr.splitlines()
    assert "offset 1: the record is not a Strikeline event" in junk
    assert "offset 2: ESX has had seq 1 already" in repeat

    plant(service, [esx[3]])
    done = service.command(*JSONL, "--to-end", status=2)
    assert "offset 4: ESX has seq 4 where 3 is due" in done.stderr


def test_an_event_without_its_fields_is_named(service):
    plant(service, [{"type": "series.listed", "id": "x", "seq": 1, "contract": "ESX"}])
    line = refusal("subscribe", "--to-end", *service.where)
    assert "offset 0: the record is not a whole series.listed event" in line


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--contract esx", '--contract "esx" is unknown; did you mean "ESX"?'),
        ("--start soon", '--start "soon" is not beginning, now or a date'),
        ("--output x.csv", "--output needs --listing"),
        ("--listing 2008-10-17 --format fix", "--format does not go with --listing"),
        ("--listing tomorrow", "is not a date such as 2010-03-22, or next"),
        ("--listing next --since 3", "is not 0, or a revision"),
        ("--listing 2008-10-18", "not a business day; the next is 2008-10-20"),
        ("--listing 2008-10-17 --without IDEL", 'did you mean "IDLE"?'),
        ("--format fix --cfi equity=OCASPS", "the last four letters"),
        ("--format fix --cfi equty=ESPS", 'did you mean "equity"?'),
    ],
)
def test_bad_usage_gets_one_line(played, arguments, expected):
    assert expected in refusal("subscribe", *arguments.split(), *played.where)


def test_an_unreachable_broker_gives_one_line():
    assert "connection refused" in refusal("subscribe", "--brokers", f"127.0.0.1:{free_port()}")


def test_the_latest_status_is_found_however_far_from_the_topics_end(service):
    topics = Topics(service.prefix)
    service.create_topic(topics.status, partitions=1)
    quiet = [{"key": f"equity/QUIET/08:0{slot}", "value": f"quiet {slot}"} for slot in (5, 0)]
    busy = [{"key": "equity/BUSY/09:00", "value": f"busy {count}"} for count in range(3000)]
    service.send(quiet + busy, topics.status)

    async def read():
        async with open_reader(Connection(service.brokers)) as reader:
            wanted = {f"equity/{name}": name for name in ("QUIET", "BUSY", "NEVER")}
            return await read_latest(reader, topics, wanted, lambda: None)

    assert asyncio.run(read()) == {"equity/QUIET": b"quiet 0", "equity/BUSY": b"busy 2999"}
