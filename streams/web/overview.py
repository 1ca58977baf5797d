"""Every contract's status, worked out when somebody asks."""

import asyncio
import logging
import time
from datetime import UTC, datetime

from streams.web.board import Board
from streams.web.contract_status import ContractStatus
from streams.web.following import Follower

log = logging.getLogger("strikeline")

_CONTRACTS_AT_ONCE = 50
# However many people are looking, working out the overview takes this share of the time.
_SHARE = 0.05


def status_of(board: Board, name: str, now: datetime) -> ContractStatus:
    """A record that looked sound can still spoil its contract, but no other."""
    assert board.contracts is not None
    terms = board.contracts[name]
    names = (name, terms.product_name, board.contracts.underlying_of(name))
    status = ContractStatus(*names)
    try:
        status.work_out(terms, board.history(name), board.quotes(*names[1:]), now)
    except Exception:
        log.debug("The dashboard cannot show %s", name, exc_info=True)
        return ContractStatus(*names, attention=["unreadable"])
    return status


class Overview:
    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._statuses: list[ContractStatus] = []
        self._fresh_until = 0.0
        self._working = asyncio.Lock()

    async def statuses(self) -> list[ContractStatus]:
        """What needs attention comes first, then what is nearest a breach.

        There are none while the board is catching up, since the past would pass for the present.
        """
        await self._follower.ready()
        if not self._follower.has_caught_up:
            return []
        async with self._working:
            if time.monotonic() >= self._fresh_until:
                await self._work_out(self._follower.board)
        return self._statuses

    async def _work_out(self, board: Board) -> None:
        names, now, took = list(board.contracts or ()), datetime.now(UTC), 0.0
        statuses: list[ContractStatus] = []
        for first in range(0, len(names), _CONTRACTS_AT_ONCE):
            started, some = time.thread_time(), names[first : first + _CONTRACTS_AT_ONCE]
            known = board.contracts or ()  # the terms can change while others have their turn
            statuses += (status_of(board, name, now) for name in some if name in known)
            took += time.thread_time() - started
            await asyncio.sleep(0)
        self._statuses = sorted(statuses, key=lambda status: status.rank)
        self._fresh_until = time.monotonic() + took / _SHARE
