"""How what was fetched is unpacked and cut into runs."""

from types import SimpleNamespace

import pytest
from aiokafka import TopicPartition
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from streams.kafka.client.decompression import MAX_UNPACKED_BYTES
from streams.kafka.client.fetching import _whole
from tests.ticks.reading import decoder_for, reasons

CODECS = {"none": 0, "gzip": 1, "snappy": 2, "lz4": 3, "zstd": 4}


def record_batch(first, values, codec="none", deltas=None, headers=()):
    builder = DefaultRecordBatchBuilder(2, CODECS[codec], False, -1, -1, -1, 2**30)
    for delta, value in zip(deltas or range(len(values)), values, strict=True):
        builder.append(delta, 1, None, value, list(headers))
    return first.to_bytes(8) + bytes(builder.build())[8:]


def runs_of(*batches, start=0):
    records, partition = MemoryRecords(b"".join(batches)), TopicPartition("ticks", 0)
    unread = SimpleNamespace(
        _records=records, next_fetch_offset=start, _check_crcs=True, _tp=partition
    )
    fetch, _ = _whole(unread)
    return list(fetch.runs())


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("start", [0, 2000, 4321])
def test_a_large_batch_is_cut_into_runs_with_nothing_lost_or_doubled(codec, start):
    values = [b"%40d" % number for number in range(9000)]
    runs = runs_of(
        record_batch(0, values[:8000], codec), record_batch(8000, values[8000:]), start=start
    )
    assert [record.value for run in runs for record in run.records] == values[start:]
    assert [run.start for run in runs] + [9000] == [start] + [run.end for run in runs]
    assert max(len(run.records) for run in runs) < 4000
    assert not any(run.removed for run in runs)


def test_the_offsets_that_compaction_removed_are_named():
    (run,) = runs_of(record_batch(2, [b"a", b"b"], deltas=[1, 4]), record_batch(9, [b"c"]))
    assert [offset for gap in run.removed for offset in gap] == [0, 1, 2, 4, 5, 7, 8]


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
async def test_a_batch_that_unpacks_beyond_the_limit_is_rejected_and_counts_as_lost(codec):
    huge = record_batch(1, [bytes(MAX_UNPACKED_BYTES // 2)] * 2, codec)
    before, passed, after = runs_of(record_batch(0, [b"a"]), huge, record_batch(3, [b"b"], codec))
    assert [record.value for record in before.records + after.records] == [b"a", b"b"]
    batch = await passed.decode("ticks", decoder_for())
    assert (reasons(batch), batch.lost) == (["too_large"], range(1, 3))


async def test_a_lone_record_beyond_the_limit_was_no_tick_and_so_loses_none():
    (run,) = runs_of(record_batch(0, [bytes(MAX_UNPACKED_BYTES)], "zstd"))
    batch = await run.decode("ticks", decoder_for())
    assert (reasons(batch), batch.lost) == (["too_large"], range(0))


@pytest.mark.parametrize(("headers", "records"), [(1000, 1000), (1001, 1)])
def test_a_large_batch_may_hold_a_million_headers_and_no_more(headers, records):
    batch = record_batch(0, [b"a" * 4000] * 1000, "zstd", headers=[("", None)] * headers)
    (run,) = runs_of(batch)
    assert len(run.records) == records
