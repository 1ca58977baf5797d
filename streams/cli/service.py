"""Runs a command that goes on until it is told to stop."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine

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


def until_stopped(work: Coroutine[None, None, int], status: int) -> int:
    """The work's exit status, or `status` after a signal, which never cuts a line short."""

    async def race(stopping: asyncio.Event) -> None:
        nonlocal status
        task = asyncio.create_task(work)
        stopped = asyncio.create_task(stopping.wait())
        await asyncio.wait([task, stopped], return_when=asyncio.FIRST_COMPLETED)
        if task.done():
            status = task.result()

    serve(race)
    return status
