import pytest

from tests.listing.monday import monday


@pytest.fixture
def share():
    return monday()


@pytest.fixture
def other():
    return monday()


@pytest.fixture
def index():
    return monday("ftse100", "6025")
