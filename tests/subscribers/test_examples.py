import json
import shutil
import signal
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from rules.values.decimals import plain
from streams.events.encoding import document, event_from
from streams.events.ledger import Ledger
from tests.subscribers.desk import eventful_desk
from tests.subscribers.planting import abort, plant
from tests.support.broker import ROOT, end_process, has_java, wait_for
from tests.support.command import of_type
from tests.support.needs import require

RELEASE = "eb9020c"
SOURCES = {"python": "examples/python/subscriber.py", "java": "examples/java/Subscriber.java"}


@pytest.fixture(scope="module", params=SOURCES)
def example(request, tmp_path_factory):
    """The commands that run today's example, and the released one."""
    folder, source = tmp_path_factory.mktemp("example"), SOURCES[request.param]
    runner = [sys.executable]
    if request.param == "java":
        require(has_java(), "Java 17 and Maven")
        shutil.copy(ROOT / "examples/java/pom.xml", folder)
        fetch = ["mvn", "--batch-mode", "--quiet", "dependency:copy-dependencies"]
        subprocess.run(fetch, cwd=folder, check=True, timeout=600)
        runner = ["java", "-cp", folder / "target/dependency/*"]

    def command(is_released):
        if not is_released:
            return [*runner, ROOT / source]
        shown = subprocess.run(
            ["git", "show", f"{RELEASE}:{source}"], cwd=ROOT, capture_output=True
        )
        require(shown.returncode == 0, "the repository's history")
        (copy := folder / Path(source).name).write_bytes(shown.stdout)
        return [*runner, copy]

    return command


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "book.json"
    return lambda: json.loads(path.read_bytes())["contracts"] if path.exists() else {}


@pytest.fixture
def run(example, launch, saved, tmp_path):
    """Starts the example, and kills it once it has saved so many events."""

    def until(service, count, *, is_released=False):
        where = (service.brokers, f"{service.prefix}.series", tmp_path / "book.json")
        process = launch(*example(is_released), *where)

        def has_all():
            assert process.poll() is None, process.err.read_text()
            return sum(contract["seq"] for contract in saved().values()) == count

        wait_for(has_all, f"{count} events")
        end_process(process, signal.SIGKILL)
        books = {name: in_order(contract["book"]) for name, contract in saved().items()}
        return books, process.out.read_text(errors="replace").splitlines()

    return until


def in_order(book):
    return {expiry: sorted(map(Decimal, strikes)) for expiry, strikes in book.items() if strikes}


def books_of(events):
    """As the worker has them."""
    ledgers = {event["contract"]: Ledger(event["contract"]) for event in events}
    for event in events:
        ledgers[event["contract"]].apply(event_from(event))
    return {
        name: {e: [series.strike for series in one.book.series(e)] for e in one.book}
        for name, one in ledgers.items()
    }


def test_it_builds_the_same_books_as_the_worker(run, played, published):
    books, lines = run(played, len(published))
    assert books == books_of(published)
    assert len(lines) == len(of_type(published, "session.closed"))
    assert [line for line in lines if line.startswith("VOD 2008-10-17")] == [
        "VOD 2008-10-17 held",
        "VOD 2008-10-17 ok",
    ]


def test_killed_in_mid_close_it_has_applied_none_of_it_and_resumes_exactly(run, service, esx):
    grant = next(e for e in of_type(esx, "series.listed") if e["reason"] == "request")
    between_closes, mid_close = grant["seq"], grant["seq"] + 5
    plant(service, esx[:mid_close])
    assert run(service, mid_close) == (books_of(esx[:between_closes]), ["ESX 2008-10-16 ok"])

    abort(service, esx[mid_close] | {"strike": "1"})
    plant(service, [event | {"a_new_field": 1} for event in esx[mid_close:]])
    assert run(service, len(esx)) == (books_of(esx), ["ESX 2008-10-17 ok", "ESX 2008-10-20 ok"])


def test_the_released_one_follows_every_correction_and_todays_carries_on_from_its_file(
    run, saved, service
):
    desk = eventful_desk()
    events = list(map(document, desk.events))
    first_adjust = next(at for at, event in enumerate(events) if event.get("kind") == "adjust")
    plant(service, events[:first_adjust])
    assert run(service, first_adjust, is_released=True)[0] == books_of(events[:first_adjust])

    plant(service, events[first_adjust:])
    assert run(service, len(events))[0] == books_of(events)
    vod, book = saved()["VOD"], desk.ledger("VOD").book
    assert {name: terms for by_id in vod["adjusted"].values() for name, terms in by_id.items()} == {
        one.id: {
            "strike": plain(one.strike),
            "lot_size": plain(one.lot_size),
            "version": one.version,
        }
        for one in book.series()
        if one.version
    }
    assert (vod.get("last_trading_days") or vod["lastTradingDays"])["2016-07"] == "2016-07-14"
