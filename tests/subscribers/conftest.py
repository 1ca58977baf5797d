import signal
from contextlib import closing

import pytest

from tests.subscribers.scenario import play
from tests.support.broker import end_process, start_process
from tests.support.command import environment
from tests.support.service import Service


@pytest.fixture(scope="session")
def played(brokers, tmp_path_factory):
    """The topics that the scenario leaves. Tests only read them."""
    with closing(Service(brokers, tmp_path_factory.mktemp("scenario"))) as service:
        play(service)
    return service


@pytest.fixture(scope="session")
def published(played):
    return played.events()


@pytest.fixture(scope="session")
def esx(published):
    return [event for event in published if event["contract"] == "ESX"]


@pytest.fixture
def launch(tmp_path):
    """Starts a command, with its output in the files `out` and `err` of the process."""
    started = []

    def start(*command, stdout=None):
        out, err = (tmp_path / f"{len(started)}.{name}" for name in ("out", "err"))
        with out.open("wb") as output, err.open("wb") as errors:
            buffered = environment(PYTHONUNBUFFERED="")
            process = start_process(command, stdout=stdout or output, stderr=errors, env=buffered)
        process.out, process.err = out, err
        started.append(process)
        return process

    yield start
    for process in started:
        end_process(process, signal.SIGKILL)
