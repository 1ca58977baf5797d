import os

import pytest

from tests.faults.run import ROUTES
from tests.support.broker import ROOT, Broker, has_java
from tests.support.cluster import SHORT_TIMEOUTS, Cluster
from tests.support.needs import require
from tests.support.service import Service


def pytest_collection_modifyitems(items):
    """`make quick` leaves out both marks. Their files go first, so that short ones fill the end."""
    for item in items:
        if {"brokers", "cluster", "secure", "broker_with", "registry"} & set(item.fixturenames):
            item.add_marker("server")
        if "shared_data" in item.fixturenames:
            item.add_marker("long")
    slow = {i.path for i in items if any(map(i.get_closest_marker, ("server", "long")))}
    items.sort(key=lambda item: item.path not in slow)


@pytest.fixture(scope="session")
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real prices in ../shared/data are absent")
    return folder


@pytest.fixture(scope="session")
def brokers(tmp_path_factory):
    """Apache Kafka: the one at STRIKELINE_TEST_BROKERS, or one started for this run."""
    if given := os.environ.get("STRIKELINE_TEST_BROKERS"):
        yield given
        return
    require(has_java(), "Apache Kafka, and so Java 17 and Maven")
    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker.address


@pytest.fixture
def service(brokers, tmp_path):
    running = Service(brokers, tmp_path)
    yield running
    running.close()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Three brokers of the test file's own, to break."""
    require(has_java(), "Apache Kafka, and so Java 17 and Maven")
    with Cluster(tmp_path_factory.mktemp("cluster"), SHORT_TIMEOUTS, ROUTES) as running:
        yield running


@pytest.fixture
def replicated_service(cluster, tmp_path):
    cluster.wait_until_whole()
    running = Service(cluster.address, tmp_path)
    yield running
    running.close()
