"""The loop over Kafka's records gives just what the careful reader and the exact path give."""

import random
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given

from streams.events.journal import encode_record
from streams.ticks.decoding import TickDecoder
from streams.ticks.messages import Messages, Record
from streams.tracking.fast_path import FastPath
from streams.tracking.record_loop import track_records
from streams.tracking.tracker import Tracker
from tests.machines.harness import ESX, SEEDED, TUE, contracts_of, encoded, london, tick
from tests.machines.scripts import CONTRACTS, RULEBOOK, scripts
from tests.ticks.conftest import registry  # noqa: F401
from tests.ticks.spoiling import CarefulDecoder, spoiled
from tests.ticks.wrappings import OTHER_SHAPES, WRAPPINGS, Feed, synthetic_ticks

pytestmark = pytest.mark.long

LATEST_MS = 3 * 10**12
PLAIN = Feed("plain").mapping
NOT_ONE_PRICE = {"list", "packet", "avro packet", "protobuf packet", "positional", "bars"}


class Partition:
    """Read as a worker reads it."""

    decoder_class = TickDecoder

    def __init__(self, contracts, mapping=PLAIN):
        self.ignored, self.offset = [], 0
        self.tracker = Tracker(contracts, lambda *ignored: self.ignored.append(ignored))
        self.decoder = self.decoder_class(mapping)

    def left_of(self, records):
        records = [Record(at, *rest) for at, rest in enumerate(records, self.offset)]
        self.offset += len(records)
        messages = Messages("ticks", records, LATEST_MS)
        return messages._replace(records=track_records(self.tracker, self.decoder, messages, None))

    async def read(self, records):
        self.tracker.feed(await self.decoder.fetch_and_decode(self.left_of(records)))

    def send(self, *messages, written_ms=LATEST_MS):
        records = [(encoded(message), None, written_ms) for message in messages]
        self.tracker.feed(self.decoder.decode(self.left_of(records)))

    def output(self):
        records, rejects = self.tracker.drain()
        ignored, self.ignored = sorted(self.ignored), []
        journal, alive = list(map(encode_record, records)), self.tracker.settle()
        return journal, sorted(rejects, key=repr), ignored, alive, self.tracker.snapshot()


class CarefulPartition(Partition):
    decoder_class = CarefulDecoder


def wandering(ticks, rng):
    """With equal stamps, stamps out of order, repeated extremes and spikes."""
    at, price = ticks[0].at, ticks[0].price
    for made in ticks:
        at += timedelta(milliseconds=rng.choice([0, 0, 1, -1, 1000, 60_000, 400_000]))
        price += rng.choice([0, 0, 1, -1, 9, -9]) * Decimal("0.5")
        yield made._replace(at=at, price=price * rng.choice([1] * 150 + [2]))


@pytest.mark.parametrize("name", WRAPPINGS | OTHER_SHAPES)
async def test_odd_and_damaged_records_are_tracked_as_if_read_carefully(name, registry):  # noqa: F811
    rng, feed = random.Random(name), Feed(name, registry)
    sound = feed.records(list(wandering(synthetic_ticks(1200), rng)))
    fast, careful = (
        kind(contracts_of(ESX), feed.mapping) for kind in (Partition, CarefulPartition)
    )
    for start in range(0, len(sound), 60):
        share = rng.choice([0, 0.05, 0.3])
        run = [spoiled(r, rng) if rng.random() < share else r for r in sound[start : start + 60]]
        await fast.read(run)
        await careful.read(run)
        assert fast.output() == careful.output()


# The Avro feed takes turns with two schemas, and the loop follows only one.
@pytest.mark.parametrize("name", sorted({*WRAPPINGS, *OTHER_SHAPES} - NOT_ONE_PRICE - {"avro"}))
async def test_a_calm_tick_is_not_read_in_full(name, registry, monkeypatch):  # noqa: F811
    feed = Feed(name, registry)
    ticks = synthetic_ticks(300, symbols=["UKX"])
    partition, read = Partition(contracts_of(ESX), feed.mapping), []
    await partition.read(feed.records(ticks[:50]))
    monkeypatch.setattr(Tracker, "_feed_ticks", lambda _, ticks, *rest: read.extend(ticks))
    await partition.read(feed.records(ticks[50:]))
    assert len(read) < 250 / 3  # the horizon moves every five minutes


@SEEDED
@given(scripts(with_losses=False))
def test_the_loop_equals_the_exact_path(steps):
    def played(partition):
        for action, messages, _ in steps:
            if action == "send":
                partition.send(*messages)
        partition.tracker.finish()
        return partition.output()

    contracts = contracts_of(CONTRACTS, RULEBOOK)
    fast = played(Partition(contracts))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FastPath, "open", lambda path, trackers: None)
        assert played(CarefulPartition(contracts)) == fast


@pytest.mark.parametrize("written", ["09:54:58", "09:00"])
def test_a_calm_tick_that_is_ahead_of_its_own_record_is_rejected(written):
    partition, ticks = Partition(contracts_of(ESX)), [tick(TUE, "09:00", "9")] * 4
    partition.send(*ticks, *(tick(TUE, "09:10", price) for price in ("9.01", "8.99")))
    calm = encoded(tick(TUE, "10:00", "9"))
    times = [int(datetime.timestamp(london(TUE, at)) * 1000) for at in ("10:00", written)]
    partition.output()
    assert not partition.left_of([(calm, None, at) for at in times]).records
    assert [(reject.place, reject.reason) for reject in partition.output()[1]] == [(7, "future")]


@pytest.mark.parametrize("zone", ["Z", "+01:00"])
@pytest.mark.parametrize(
    "clocks",
    [
        ("10:30:00.0000014", "10:30:00.0000006"),
        ("10:30:00.0000016", "10:30:00.0000011"),
        ("10:29:59", "10:30"),
        ("10:29:59", "103000"),
    ],
)
def test_the_last_calm_tick_is_that_of_the_careful_reader_however_its_time_is_spelled(zone, clocks):
    def spelled(clock, price):
        return {"symbol": "UKX", "ts": f"{TUE}T{clock}{zone}", "price": price}

    outputs = []
    for partition in (Partition(contracts_of(ESX)), CarefulPartition(contracts_of(ESX))):
        partition.send(*(spelled(f"10:0{n}:00", ("6030", "6034")[n % 2]) for n in range(5)))
        partition.send(*map(spelled, clocks, ("6031", "6032")))
        outputs.append(partition.output())
    assert outputs[0] == outputs[1]


def spelled_near_the_close(nanoseconds, rng):
    minute, rest = divmod(nanoseconds, 60 * 10**9)
    clock = f"16:{30 + minute}:{rest / 10**9:012.9f}"[: rng.choice([15, 16, 18])]
    if rng.random() < 0.2:
        place = rng.choice([8, rng.randrange(len(clock))])
        clock = f"{clock[:place]}\\u{ord(clock[place]):04x}{clock[place + 1 :]}"
    stamp = f"{TUE}{rng.choice('TTt ')}{clock}{rng.choice(['Z', 'Z', 'z', '+00:00', '+0000'])}"
    return f'{{"symbol":"UKX","ts":"{stamp}","price":"6031.{rng.randrange(99)}"}}'.encode()


@pytest.mark.parametrize("seed", range(4))
def test_times_within_a_microsecond_of_each_other_or_of_the_close_are_cut_and_not_rounded(seed):
    rng = random.Random(seed)
    fast, careful = Partition(contracts_of(ESX)), CarefulPartition(contracts_of(ESX))
    runs = [[tick(TUE, f"16:0{n}", ("6030", "6034")[n % 2]) for n in range(5)]]
    for at in range(-200_000, 3000, 1000):
        runs.append([spelled_near_the_close(at + rng.randrange(-900, 900), rng) for _ in range(3)])
    for run in runs:
        fast.send(*run)
        careful.send(*run)
        assert fast.output() == careful.output()


def test_the_loop_follows_a_feed_that_changes_its_shape(monkeypatch):
    partition, read = Partition(contracts_of(ESX)), []
    partition.send(*(tick(TUE, f"09:0{minute}", "6030") for minute in range(5)))
    as_text, as_number = (encoded(tick(TUE, "10:00", price)) for price in ("6030", 6030))
    for message in [as_text] * 3 + [as_number] * 5:
        partition.send(*[message] * 100)
    monkeypatch.setattr(Tracker, "_feed_ticks", lambda _, ticks, *rest: read.extend(ticks))
    partition.send(*[as_number] * 100)
    assert not read
