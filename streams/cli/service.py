"""Runs a command that goes on until it is told to stop."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Coroutine
from typing import TypeVar

_T = TypeVar("_T")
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


async def unless_stopped(work: Coroutine[None, None, _T], stopping: asyncio.Event) -> _T | None:
    """The work's result, or None if `stopping` is set first. `serve` then cancels the work."""
    task = asyncio.create_task(work)
    stopped = asyncio.create_task(stopping.wait())
    await asyncio.wait([task, stopped], return_when=asyncio.FIRST_COMPLETED)
    return task.result() if task.done() else None


def until_stopped(work: Coroutine[None, None, int], status: int) -> int:
    """The work's exit status, or `status` after a signal, which never cuts a line short."""

    async def race(stopping: asyncio.Event) -> None:
        nonlocal status
        if (result := await unless_stopped(work, stopping)) is not None:
            status = result

    serve(race)
    return status
