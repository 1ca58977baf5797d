import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from confluent_kafka import Producer

from streams.kafka.topics.names import Topics
from tests.subscribers.scenario import ONLY_IN_THE_FORTNIGHT
from tests.support.needs import require
from tests.support.schemas import DOCUMENT, check_schema, messages

PARSER_VERSION = "3.6.6"


def test_every_documented_type_is_published_and_fits_its_schema(played):
    seen = set()
    for topic in ("series", "alerts", "rejects", "status", "journal", "ticks"):
        for value in played.events(played.ticks if topic == "ticks" else topic):
            if value.get("id") != "misspelt":
                check_schema(value, topic)
                seen.add((topic, value.get("type")))
    assert seen | ONLY_IN_THE_FORTNIGHT == set(messages())


def test_every_topic_of_a_worker_is_in_the_document():
    text = DOCUMENT.read_text()
    assert [name for name in Topics("p").own if f"{{prefix}}{name[1:]}" not in text] == []


@pytest.mark.parametrize(
    "change",
    [
        {"colour": "red"},
        {"why": {"ruling_id": "r", "author": "Desk", "reason": "Demand", "colour": "red"}},
        {"type": "series.renamed"},
        {"reason": "whim"},
        {"strike": "4225.0"},
        {"strike": 4225},
        {"effective_date": "2008-02-30"},
    ],
    ids=str,
)
def test_what_is_not_documented_fails_the_check(esx, change):
    listed = next(event for event in esx if event["type"] == "series.listed")
    with pytest.raises(AssertionError, match=r"does not allow|has no type"):
        check_schema(listed | change)


def test_the_published_schemas_let_subscribers_accept_new_fields():
    strict = [key for key, one in messages().items() if "'additionalProperties': False" in str(one)]
    assert strict == [("journal", "ruling")]


def test_reading_a_topic_checks_what_has_a_workers_header(played, service):
    record = played.records("alerts")[0]
    service.create_topic(topic := f"{service.prefix}.alerts")
    service.send([{"value": "junk", "headers": record.headers()}], topic)
    assert service.values("alerts") == [b"junk"]

    producer = Producer(service.client)
    producer.produce(topic, record.value(), record.key(), headers=[*record.headers(), ("new", "1")])
    assert producer.flush(30) == 0
    with pytest.raises(AssertionError, match="'new' was unexpected"):
        service.values("alerts")


def test_each_message_has_an_example_that_fits():
    for (topic, kind), message in messages().items():
        examples = [example["payload"] for example in message["examples"]]
        for example in examples:
            check_schema(example, topic)
        assert kind in {example.get("type") for example in examples}


def test_the_manual_describes_each_event_and_alert_and_its_examples_fit():
    page = (DOCUMENT.parent / "subscriber/events.md").read_text()
    blocks = re.findall(r"```json\n(.*?)```", page, re.S)
    for event in map(json.loads, re.split(r"\n(?=\{)", "".join(blocks))):
        check_schema(event)
    documented = {kind for topic, kind in messages() if topic in ("series", "alerts")}
    assert set(re.findall(r"`((?!strikeline)[a-z]+\.[a-z_]+)`", page)) == documented


@pytest.mark.server
def test_the_asyncapi_parser_accepts_the_document_and_refuses_a_broken_one(tmp_path):
    require(shutil.which("npm"), "npm")
    shutil.copytree(DOCUMENT.with_name("schemas"), tmp_path / "schemas")
    broken, common = shutil.copy(DOCUMENT, tmp_path), tmp_path / "schemas" / "common.yaml"
    common.write_text(common.read_text().replace("type: integer", "type: whole"))
    done = subprocess.run(
        ["node", Path(__file__).with_name("parse_asyncapi.js"), DOCUMENT, broken],
        env=os.environ | {"NODE_PATH": str(_installed_parser() / "node_modules")},
        stdout=subprocess.PIPE,
        check=True,
        timeout=120,
    )
    ours, other = json.loads(done.stdout)
    assert ours["problems"] == []
    assert len(ours["addresses"]) == len({topic for topic, _ in messages()})
    assert any("allowed values" in problem for problem in other["problems"]), other


def _installed_parser():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "strikeline"
    folder = cache / f"asyncapi-parser-{PARSER_VERSION}"
    if not folder.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            partial = Path(scratch, "parser")
            partial.mkdir()
            quietly = ["--silent", "--no-audit", "--no-package-lock", "--ignore-scripts"]
            package = f"@asyncapi/parser@{PARSER_VERSION}"
            install = ["npm", "install", "--prefix", partial, *quietly, package]
            subprocess.run(install, check=True, timeout=300)
            partial.rename(folder)
    return folder
