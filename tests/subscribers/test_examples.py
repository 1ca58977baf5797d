import json
import shutil
import signal
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import strikeline
from streams.events.encoding import document, event_from
from tests.subscribers.desk import eventful_desk
from tests.subscribers.planting import abort, plant
from tests.support.broker import ROOT, end_process, has_java, wait_for
from tests.support.command import of_type
from tests.support.needs import require

TERMS = ("expiry", "strike", "lot_size", "version", "last_trading_day")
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
        return saved(), process.out.read_text(errors="replace").splitlines()

    return until


def terms_in(contracts):
    return {
        series_id: tuple(str(series.get(term)) for term in TERMS)
        for contract in contracts.values()
        for series_id, series in contract["series"].items()
    }


def true_terms(events):
    return {
        series.series_id: tuple(str(getattr(series, term)) for term in TERMS)
        for series in strikeline.book(map(event_from, events))
    }


def test_it_builds_the_same_books_as_the_worker(run, played, published):
    books, lines = run(played, len(published))
    assert terms_in(books) == true_terms(published)
    assert len(lines) == len(of_type(published, "session.closed"))
    assert [line for line in lines if line.startswith("VOD 2008-10-17")] == [
        "VOD 2008-10-17 held",
        "VOD 2008-10-17 ok",
    ]


def test_killed_in_mid_close_it_resumes_exactly(run, service, esx):
    mid_close = of_type(esx, "session.closed")[1]["seq"] - 2
    plant(service, esx[:mid_close])
    books, lines = run(service, mid_close)
    assert (terms_in(books), lines) == (true_terms(esx[:mid_close]), ["ESX 2008-10-16 ok"])

    abort(service, esx[mid_close] | {"strike": "1"})
    plant(service, [event | {"a_new_field": 1} for event in esx[mid_close:]])
    books, lines = run(service, len(esx))
    assert (terms_in(books), lines) == (true_terms(esx), ["ESX 2008-10-17 ok", "ESX 2008-10-20 ok"])


def test_the_released_one_follows_every_correction_and_todays_replaces_its_file(run, service):
    events = list(map(document, eventful_desk().events))
    first_adjust = next(at for at, event in enumerate(events) if event.get("kind") == "adjust")
    for event in events[:first_adjust]:  # as the first release wrote them
        if event["type"].startswith("series."):
            del event["series_id"]
        for imported in event.get("series", {}).values():
            imported.pop("series_ids", None)
    plant(service, events[:first_adjust])
    books, _ = run(service, first_adjust, is_released=True)
    assert sorted(
        (name, expiry, Decimal(strike))
        for name, contract in books.items()
        for expiry, strikes in contract["book"].items()
        for strike in strikes
    ) == [series[:3] for series in strikeline.book(map(event_from, events[:first_adjust]))]

    plant(service, events[first_adjust:])
    assert terms_in(run(service, len(events))[0]) == true_terms(events)
