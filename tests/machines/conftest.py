import pytest

from tests.machines.harness import MON, Desk, bar


@pytest.fixture
def desk():
    """ESX, after Monday has closed at 6025."""
    desk = Desk()
    desk.close(bar(MON, "6025"))
    return desk
