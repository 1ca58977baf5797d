import signal

from tests.support.broker import end_process

# Faust's stop can hang like this when it comes during its start.
STUCK = """
import asyncio
from streams.worker import app as worker

async def never(app):
    await asyncio.Future()

worker.App.stop, worker._STOP_SECONDS = never, 0.5
"""


def test_sigterm_ends_the_process_even_if_faust_does_not_stop(service):
    service.patch_workers(STUCK)
    assert end_process(service.start().process, signal.SIGTERM, patience=15) == 0
