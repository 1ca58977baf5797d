"""Nothing that is written to the tick topic or the journal raises, but for an InputError."""

from contextlib import suppress

import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rules.errors import InputError, NewerVersionError
from streams.events.journal import Tracked, decode_record, encode_record
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages, Record
from tests.machines.harness import (
    ESX,
    FEB,
    MON,
    SAT,
    SEEDED,
    THU,
    TUE,
    WED,
    Desk,
    bar,
    encoded,
    london,
    ruling,
    statuses,
    through_json,
    tick,
    ticks,
)

# As raw JSON, since no encoder would write some of them.
ODD_VALUES = [
    *b"null true false 0 -1 1 200 1.5 1e-400 1e308 1e400 9223372036854775807 [] {}".split(),
    *(b"9" * digits for digits in (11, 14, 17, 19, 5000)),
    *(b"[" * depth + b"]" * depth for depth in (1, 990, 1020, 20_000)),
    b'{"a":' * 1010 + b"1" + b"}" * 1010,
    b'"\\ud800"',
    b'["1e-28", "999999999975"]',
    b'{"2199-12": ["1"]}',
    b'{"2100-12": ["1e-28", "999999999999"]}',
    b'{"spot": {"high": "1e-28", "low": "999999999999", "reference": "999999999999"}}',
    b'{"1900-01": {"suspects": [["0001-01-01T00:00:00+23:59", "1"]]}}',
    b'{"spot": {"suspects": [["2008-02-05T09:00:00Z", "1"], ["2008-02-05T09:00:01Z", "1"]]}}',
    *map(
        orjson.dumps,
        [
            *("", " ", "\x00", "NaN", "inf", "-0", "1_0", " 1", "1.", "1e999", "²", "\u0661"),
            *("1e-28", "999999999999.9999999999999999999999999999", "9" * 5000, "x" * 70_000),
            *("1900-01", "2199-12", "2008-13", "0000-01-01", "2000-03-01", "2089-12-31", SAT),
            *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "2008-02-05T10:00:00"),
            *("2008-02-05t10:00:00z", "2008-02-05ß10:00:00Z", "2008-02-05T10:00:00+00:00:01"),
        ],
    ),
]
TICKS = [
    tick(TUE, "10:00", "6030"),
    {"symbol": "UKX", "ts": 1202205600000, "price": 6030.5},
    tick(TUE, "10:00", "6030", month="2008-03"),
    tick(TUE, "10:00", None, bid="6030", ask="6031"),
    bar(TUE, "6030", open="6020", high="6040", low="6010"),
]
RULINGS = [
    ruling("veto", date=THU, at=london(TUE, "18:00"), expiry=FEB, strikes=["7025"]),
    ruling("add", at=london(TUE, "18:00"), strikes=["7025"], above=1, below=1),
    ruling("request", date=WED, expiry=FEB, strikes=["7025"], decision="grant"),
    ruling("price", date=TUE, price="6030", month=None),
    ruling("import", date=WED, series={FEB: ["7025"]}),
]
DECODER = TickDecoder(TickMapping())
SMALL_ESX = ESX.replace(" }", ", max_lifetime = 1 }")


def mutants(message):
    return [orjson.dumps(message | {k: orjson.Fragment(v)}) for k in message for v in ODD_VALUES]


def tracked_records():
    desk = Desk(SMALL_ESX)
    desk.send(*ticks(WED, "6025", "6030"))
    desk.lose(1)
    desk.close()
    return [orjson.loads(encode_record(record)) for record in desk.journal]


def decoded(messages, first=0):
    """Tuesday's records, so that a tick of a later day is from the future."""
    written = int(london(TUE, "12:00").timestamp() * 1000)
    records = [Record(place, value, None, written) for place, value in enumerate(messages, first)]
    batch = DECODER.decode(Messages("ticks", records, 2**62))
    return list(batch), batch.rejects


def assert_each_is_read_as_if_alone(messages):
    alone = [decoded([message], place) for place, message in enumerate(messages)]
    assert all(len(good) + len(bad) == 1 for good, bad in alone)
    together = decoded(messages)
    assert together == tuple([one for parts in alone for one in parts[side]] for side in (0, 1))
    assert all(reject.detail.isprintable() and len(reject.detail) < 250 for reject in together[1])


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"\xff", "not_json"),
        (b"[1]", "not_json"),
        (TICKS[0] | {"note": "x" * 65_536}, "too_large"),
        (TICKS[0] | {"symbol": 7.5}, "bad_symbol"),
        (TICKS[0] | {"ts": f"{TUE}T10:00:00"}, "bad_time"),
        (TICKS[0] | {"month": "March"}, "bad_month"),
        *((TICKS[0] | {"price": p}, "bad_price") for p in (None, "0", -1, "NaN", True, "1" * 13)),
    ],
)
def test_a_bad_tick_is_rejected_with_its_reason_and_origin(desk, message, reason):
    desk.send(message)
    (reject,) = desk.rejects
    assert (*reject[:3], reject.original) == ("ticks", 1, reason, encoded(message))


@pytest.mark.parametrize(
    "stamp",
    [
        1202205600,
        1202205600.0,
        "1202205600",
        1202205600 * 10**3,
        1202205600 * 10**6,
        1202205600 * 10**9,
        f"{TUE}T11:00:00+01:00",
        f"{TUE}t10:00:00.000000000z",
    ],
)
def test_a_time_is_rfc_3339_or_an_epoch_number_in_any_unit(stamp):
    (found,), _ = decoded([encoded(TICKS[0] | {"ts": stamp})])
    assert found.at == london(TUE, "10:00")


@pytest.mark.long
@pytest.mark.parametrize("good", TICKS)
def test_an_odd_field_never_affects_a_ticks_neighbours_or_stops_the_machines(good):
    for mutant in mutants(good):
        assert_each_is_read_as_if_alone([encoded(good), mutant, encoded(good)])
        assert_each_is_read_as_if_alone([mutant, b"{"])
        desk = Desk(SMALL_ESX)
        desk.send(TICKS[0], mutant, TICKS[0], written=london(TUE, "12:00"))
        desk.tracker.restore(through_json(desk.tracker.snapshot()))
        assert statuses(desk.close())[0][0] == TUE


@pytest.mark.long
@pytest.mark.parametrize(
    "good", RULINGS + tracked_records(), ids=lambda r: r.get("kind", r["type"])
)
def test_an_odd_field_in_the_journal_is_refused_or_handled(good):
    handled = 0
    for mutant in mutants(good):
        try:
            record = decode_record(mutant)
        except InputError as error:
            assert str(error).isprintable()
            continue
        desk = Desk(SMALL_ESX)
        desk.close(bar(MON, "6025"), bar(TUE, "60"))
        events = desk.write(mutant)
        if isinstance(record, Tracked):
            desk.tracker.adopt(record)
        else:
            assert events[0]["type"] in ("ruling.applied", "ruling.refused")
        desk.close(*ticks(WED, "6030", "6030"))
        desk.lister.restore(through_json(desk.lister.snapshot()))
        handled += 1
    assert handled


@st.composite
def damaged(draw, originals):
    message = encoded(draw(st.sampled_from(originals)))
    start = draw(st.integers(0, len(message)))
    patch = draw(
        st.binary(max_size=3) | st.text('0123456789-+.eE:"[]{},TZ', max_size=3).map(str.encode)
    )
    return message[:start] + patch + message[start + draw(st.integers(0, 3)) :]


@settings(SEEDED, max_examples=200)
@given(st.lists(damaged(TICKS[:3]) | st.sampled_from([None, *map(encoded, TICKS)]), max_size=4))
def test_damaged_bytes_never_affect_a_ticks_neighbours(messages):
    assert_each_is_read_as_if_alone(messages)


def test_odd_messages_in_a_long_batch_do_not_affect_the_rest():
    plain, odd = [encoded(TICKS[0])] * 70, [b"{", None, *map(encoded, TICKS)]
    assert_each_is_read_as_if_alone([message for one in odd for message in (*plain, one)])


@settings(SEEDED, max_examples=200)
@given(damaged(RULINGS + tracked_records()) | st.none())
def test_a_damaged_record_is_refused_or_handled(message):
    desk = Desk(SMALL_ESX)
    desk.close(bar(MON, "6025"))
    record = None
    with suppress(InputError):
        record = decode_record(message)
    if record:
        assert all(event["contract"] == record.contract for event in desk.write(message))


def test_a_newer_journal_record_stops_the_reader_and_is_not_skipped():
    with pytest.raises(NewerVersionError, match="version 2"):
        decode_record(b'{"version": 2, "type": "novelty"}')


def test_an_oversized_journal_record_is_refused_unread():
    with pytest.raises(InputError, match="the limit is 1,000,000"):
        decode_record(b" " * 1_000_001)
