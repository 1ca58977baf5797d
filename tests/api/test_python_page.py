"""The examples of docs/analyst/python.md. The last one follows a topic on Apache Kafka."""

import asyncio
import doctest
from pathlib import Path

import pytest

import strikeline
from tests.support.command import strikeline as command

PAGE = Path(__file__).parents[2] / "docs/analyst/python.md"
BARS = "Date,High,Low,Close\n2008-10-13,4650.5,4600.5,4625.5\n"


def publish(brokers, prefix):
    topic = ("--brokers", brokers, "--output-topic", f"{prefix}.series")
    command("replay", "-", "--contract", "ESX", *topic, stdin=BARS)


def test_the_examples_give_what_the_page_shows(service, brokers):
    publish(brokers, service.prefix)
    names = {"brokers": brokers, "prefix": service.prefix}
    result = doctest.testfile(str(PAGE), module_relative=False, globs=names)
    assert result.attempted > 10 and not result.failed


def test_following_to_the_end_gives_the_events_that_were_published(service, brokers, tmp_path):
    async def followed(**options):
        events = strikeline.follow(brokers, prefix=service.prefix, to_end=True, **options)
        return [event async for event in events]

    publish(brokers, service.prefix)
    (tmp_path / "bars.csv").write_text(BARS)
    assert asyncio.run(followed()) == strikeline.replay(tmp_path / "bars.csv", "ESX")
    assert asyncio.run(followed(from_now=True)) == asyncio.run(followed(contract="VOD")) == []


def test_following_a_misspelt_contract_of_a_live_service_is_refused(service, brokers):
    async def first():
        return await anext(strikeline.follow([brokers], "vod", prefix=service.prefix, to_end=True))

    service.start()
    with pytest.raises(strikeline.InputError, match='did you mean "VOD"'):
        asyncio.run(first())
