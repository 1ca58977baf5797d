import json
import shutil
import signal
import subprocess
import sys
from decimal import Decimal

import pytest

from streams.events.ledger import Ledger
from tests.subscribers.planting import abort, plant
from tests.support.broker import ROOT, end_process, has_java, wait_for
from tests.support.command import of_type
from tests.support.needs import require


@pytest.fixture(scope="module", params=["python", "java"])
def example(request, tmp_path_factory):
    if request.param == "python":
        return [sys.executable, ROOT / "examples/python/subscriber.py"]
    require(has_java(), "Java 17 and Maven")
    folder = shutil.copytree(ROOT / "examples/java", tmp_path_factory.mktemp("example") / "java")
    fetch = ["mvn", "--batch-mode", "--quiet", "dependency:copy-dependencies"]
    subprocess.run(fetch, cwd=folder, check=True, timeout=600)
    return ["java", "-cp", folder / "target/dependency/*", folder / "Subscriber.java"]


@pytest.fixture
def run(example, launch, tmp_path):
    """Starts the example, and kills it once it has saved so many events."""
    path = tmp_path / "book.json"

    def saved():
        return json.loads(path.read_bytes())["contracts"] if path.exists() else {}

    def until(service, count):
        process = launch(*example, service.brokers, f"{service.prefix}.series", path)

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
        ledgers[event["contract"]].apply(event)
    return {name: {e: list(one.book.strikes(e)) for e in one.book} for name, one in ledgers.items()}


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
