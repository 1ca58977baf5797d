"""Runs a command that goes on until it is told to stop."""

import asyncio
import signal
from collections.abc import Awaitable, Callable

_LEFTOVER_SECONDS = 2


def serve(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """`work` gets an event that SIGINT and SIGTERM set."""
    # Not asyncio.run, which waits for every task, and a client whose broker has gone never ends.
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    stopping = asyncio.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(signal_number, stopping.set)
    try:
        loop.run_until_complete(work(stopping))
    finally:
        if leftovers := asyncio.all_tasks(loop):
            for task in leftovers:
                task.cancel()
            loop.run_until_complete(asyncio.wait(leftovers, timeout=_LEFTOVER_SECONDS))
