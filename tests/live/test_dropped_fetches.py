"""A rebalance can lose a fetch on its way to an agent or a table. Here each first one is lost."""

from tests.support.command import replay_lines
from tests.support.ticks import whole_day, write_ticks

LOSSY = """
from streams.worker.overrides import Consumer

next_records, lost = Consumer._next_records, set()

async def lossy(consumer):
    records = await next_records(consumer)
    fetched = {r.topic for r in records if getattr(r.value, "fetch", True)}
    first = fetched - lost
    lost.update(first)
    for topic in first:
        print("Lost a fetch of", topic, flush=True)
    return [record for record in records if record.topic not in first]

Consumer._next_records = lossy
"""


def test_ticks_journal_records_and_snapshots_are_fetched_again(service, tmp_path):
    monday, tuesday = whole_day("2008-10-06", [4600]), whole_day("2008-10-07", [4600, 4450, 4300])
    worker = service.start()
    service.send(monday)
    service.wait_for_close("2008-10-06")
    service.wait_for(lambda: service.records("list-snapshots"), "a snapshot")
    worker.stop()

    service.patch_workers(LOSSY)
    service.send(tuesday)
    worker = service.start()
    service.wait_for_close("2008-10-07")
    for topic in (service.ticks, f"{service.prefix}.journal", f"{service.prefix}.list-snapshots"):
        assert f"Lost a fetch of {topic}\n" in worker.log
    assert service.values() == replay_lines(write_ticks(tmp_path / "t.jsonl", monday + tuesday))
