import signal

import pytest

from tests.support.broker import end_process, start_process
from tests.support.command import COMMAND, environment


@pytest.fixture
def background(tmp_path):
    """Starts a command, and returns its process, with `log()` for what it has said."""
    processes = []

    def start(*arguments, stdout=None):
        path = tmp_path / f"command-{len(processes)}.log"
        with path.open("wb") as log:
            process = start_process(
                [*COMMAND, *arguments], stdout=stdout or log, stderr=log, env=environment()
            )
        process.log = path.read_text
        processes.append(process)
        return process

    yield start
    for process in processes:
        end_process(process, signal.SIGKILL)
