"""The same awkward values mean the same on a topic, in a file and in a table. All are synthetic."""

import csv
import json
from dataclasses import replace
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import click
import pandas
import pytest
from click.testing import CliRunner

import strikeline
from streams.cli.options.ticks import tick_field_options
from streams.events.encoding import encode
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from tests.machines.harness import Desk
from tests.ticks.reading import TICK, messages_of
from tests.ticks.serializers import avro_record, avro_writer

NAN = float("nan")
NAMES = ("code", "day", "clock", "px", "bid", "ask", "high", "low", "month", "vwap")
ROWS = [
    dict(zip(NAMES, row, strict=True))
    for row in [
        (510050, "2016-06-06", "08:00:05", "6,200.5", "", "", "", "", "", NAN),
        ("510050", "6 Jun 2016", "9:30 AM", 6150.25, "", "", "n/a", NAN, "", 6190),
        (" 510050 ", 20160606, "11:00:05.250", NAN, "6260", 6261, "", "", NAN, float("inf")),
        (510050, "06/06/2016", "12:00:05", "n/a", "", "", "", "", "", NAN),
        (510050, "2016-06-06", "162005", "£6210.5", "", "", "", "", "", NAN),
        (510050, "07/06/2016", "10:00:00", "6220", "", "", "6,240.5", 6205, "", NAN),
        (510050, "07/06/2016", "16:29:59", "6230", "", "", "", "", "", NAN),
        (510050, "07/06/2016", "16:35:00", "6235", "", "", "", "", "", NAN),
    ]
]
FIELDS = {"symbol": "code", "date": "day", "ts": "clock", "price": "px"}
CONTRACTS = 'contracts.X = { product = "ftse100", underlying = "510050", max_lifetime = 1 }'
CLOSES = [
    ("2016-06-06", "ok", "6260.5", "6150.25", "6210.5"),
    ("2016-06-07", "ok", "6240.5", "6205", "6230"),
]


def mapping_from(*words):
    """As `run` and `doctor` get it."""
    found = []
    command = click.command("run")(
        tick_field_options(lambda tick_fields: found.append(tick_fields))
    )
    CliRunner().invoke(command, words, catch_exceptions=False)
    return found[0]


def closes(events):
    keys = ("session_date", "status", "high", "low", "reference")
    return [tuple(str(e[key]) for key in keys) for e in events if e["type"] == "session.closed"]


def test_a_topic_a_json_lines_file_a_csv_file_and_a_table_give_the_same_closes(tmp_path):
    lines = [json.dumps(row) for row in ROWS]
    fields = [f"--tick-field={role}={path}" for role, path in FIELDS.items()]
    desk = Desk(
        CONTRACTS, mapping=mapping_from(*fields, "--zone=Europe/London", "--date-order=dmy")
    )
    found = {"topic": closes(desk.close(*map(str.encode, lines)))}

    (tmp_path / "contracts.toml").write_text(CONTRACTS)
    (tmp_path / "flat.jsonl").write_text("\n".join(lines))
    (tmp_path / "lists.jsonl").write_text("\n".join(f"[{line}]" for line in lines))
    with (tmp_path / "ticks.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([NAMES, *(row.values() for row in ROWS)])
    carriers = {name: tmp_path / name for name in ("flat.jsonl", "lists.jsonl", "ticks.csv")}
    options = {"tick_field": FIELDS, "zone": "Europe/London", "date_order": "dmy"}
    for name, prices in (carriers | {"frame": pandas.DataFrame(ROWS), "dicts": ROWS}).items():
        with pytest.warns(strikeline.SkippedRowsWarning, match="1 bad price"):
            events = strikeline.replay(prices, contracts=tmp_path / "contracts.toml", **options)
        found[name] = closes(map(json.loads, map(encode, events)))
    assert found == dict.fromkeys(found, CLOSES)


@pytest.mark.parametrize(
    "fields",
    [
        {"ts": "2008-10-06 10:00:00"},
        {"ts": "20081006-09:00:00.000 UTC"},
        {"ts": 20081006100000},
        {"ts": "10:00", "day": "2008-10-06T00:00:00Z"},
        {"ts": 100000, "day": "2008-10-05T23:00:00Z"},
        {"ts": "09:00:00Z", "day": "06-Oct-08"},
        {"ts": TICK["ts"], "day": "2008-10-06"},
    ],
)
def test_a_messages_time_may_be_written_as_a_files_is(fields):
    mapping = TickMapping(date="day" * ("day" in fields), zone=ZoneInfo("Europe/London"))
    batch = TickDecoder(mapping).decode(messages_of(*[TICK | fields] * 3))
    assert list(batch.times) == [datetime(2008, 10, 6, 9, tzinfo=UTC)] * 3


async def test_avros_date_and_time_of_day_make_one_time(registry):
    day, clock = ({"type": "int", "logicalType": kind} for kind in ("date", "time-millis"))
    write = avro_writer(registry, avro_record(symbol="long", day=day, ts=clock, price="double"))
    message = write({"symbol": 7203, "day": date(2008, 10, 6), "ts": 32_400_000, "price": 8.2})
    mapping = mapping_from("--tick-field=date=day", f"--schema-registry={registry.url}")
    decoder = TickDecoder(replace(mapping, zone=UTC))
    (tick,) = await decoder.fetch_and_decode(messages_of(message))
    assert tick[:2] == ("7203", datetime(2008, 10, 6, 9, tzinfo=UTC))
