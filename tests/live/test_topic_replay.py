import json

from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import Reader
from streams.kafka.topics.names import Topics, partition_of
from streams.replay.choice import ContractChoice, TermsFiles
from streams.replay.request import ReplayRequest
from tests.support.command import of_type, refusal, replay_events, replay_lines
from tests.support.ticks import whole_day, write_ticks

DAYS = MONDAY, TUESDAY, WEDNESDAY = "2008-10-06", "2008-10-07", "2008-10-08"
TICKS = [
    each
    for number, day in enumerate(DAYS)
    for symbol, price in (("UKX", 4600), ("VOD", 120), ("MCX", 3000))
    for each in whole_day(
        day, [price * (100 - 4 * number - step) // 100 for step in (0, 3)], symbol
    )
]


def topic_of(service):
    return (*service.where, "--ticks", service.ticks)


def closes(events):
    return [(e["contract"], e["session_date"]) for e in of_type(events, "session.closed")]


def test_the_partition_count_changes_nothing_and_nothing_is_written(service, tmp_path):
    expected = replay_lines(write_ticks(tmp_path / "ticks.jsonl", TICKS))
    for count in (1, 7):
        service.ticks = f"{service.prefix}-{count}"
        service.create_topic(service.ticks, count)
        service.send(TICKS)
        assert replay_lines(*topic_of(service)) == expected
    topics = [
        name for name in service.admin.list_topics().topics if name.startswith(service.prefix)
    ]
    assert len(topics) == 2
    groups = service.admin.list_consumer_groups().result(30).valid
    assert service.prefix not in [group.group_id for group in groups]


def test_dates_and_offsets_bound_it(service):
    service.create_topic(service.ticks)
    service.send(each for each in TICKS if each["symbol"] == "UKX")
    home = partition_of("UKX", 4)
    for bounds in (
        ("--from", TUESDAY, "--to", TUESDAY),
        ("--from-offset", f"{home}:3", "--to-offset", 5),
    ):
        assert closes(replay_events(*topic_of(service), *bounds)) == [("ESX", TUESDAY)]
    assert "and no 9" in refusal("replay", *topic_of(service), "--to-offset", "9:1")
    assert "is unknown; did you mean" in refusal(
        "replay", *topic_of(service)[:-1], service.ticks + "s"
    )


def test_from_the_live_book_it_reproduces_a_day_and_keeps_off_the_live_topics(service):
    service.start()
    service.send(TICKS)
    service.wait_for_close(WEDNESDAY)
    live = [value for value in service.values() if b'"ESX"' in value]
    one_day = ("--contract", "ESX", "--live-book", "--from", TUESDAY, "--to", TUESDAY)
    what_if = f"{service.prefix}-what-if"

    replayed = replay_lines(*topic_of(service), *one_day, "--output-topic", what_if)
    assert replayed == [value for value in live if json.loads(value)["session_date"] == TUESDAY]
    assert [record.value() for record in service.records(what_if)] == replayed

    assert "already has records" in refusal("replay", *topic_of(service), "--output-topic", what_if)
    other_prefix = ("--brokers", service.brokers, "--ticks", service.ticks)
    line = refusal("replay", *other_prefix, "--output-topic", f"{service.prefix}.series")
    assert "belongs to a live service" in line


def test_a_session_that_compaction_has_thinned_is_held(service, monkeypatch):
    """The log cleaner runs when it likes, so a second tick is taken out of what is fetched."""

    async def thinned(reader, *span):
        async for run in read(reader, *span):
            kept = [record for record in run.records if record.offset != 1]
            yield run._replace(records=kept, removed=(range(1, 2),))

    read = Reader.read
    monkeypatch.setattr(Reader, "read", thinned)
    service.create_topic(service.ticks, 1)
    service.send(each for each in TICKS if each["symbol"] == "UKX")
    request = ReplayRequest(
        (),
        ContractChoice(TermsFiles(), ("ESX",)),
        warn=print,
        topics=Topics(service.prefix, service.ticks),
        connection=Connection(service.brokers),
    )
    (replay,) = request.tracked(request.choice.contracts())
    found = [event for event in replay.events() if event.type == "session.closed"]
    assert [close.held_because for close in found] == ["incomplete", None, None]
