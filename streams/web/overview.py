"""Every contract's status, worked out when somebody asks."""

import asyncio
import time
from datetime import UTC, datetime

from streams.desk.evening import ContractEvening
from streams.web.board import Board
from streams.web.contract_status import ContractStatus
from streams.web.evening_view import evening_view
from streams.web.following import Follower

_CONTRACTS_AT_ONCE = 50
# However many people are looking, working out the overview takes this share of the time.
_SHARE = 0.05


class Overview:
    """`evening` is as of the last call of `statuses`."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._statuses: list[ContractStatus] = []
        self.evening = evening_view([])
        self._fresh_until = 0.0
        self._working = asyncio.Lock()

    async def statuses(self) -> list[ContractStatus]:
        """What needs attention comes first, then what is nearest a breach.

        There are none while the board is catching up, since the past would pass for the present.
        """
        await self._follower.ready()
        if not self._follower.has_caught_up:
            self.evening, self._fresh_until = evening_view([]), 0.0
            return []
        async with self._working:
            if time.monotonic() >= self._fresh_until:
                await self._work_out(self._follower.board)
        return self._statuses

    async def _work_out(self, board: Board) -> None:
        started, now = time.thread_time(), datetime.now(UTC)
        days = board.listing_days(now)
        names, took = list(days), time.thread_time() - started
        evenings: list[ContractEvening] = []
        statuses: list[ContractStatus] = []
        for first in range(0, len(names), _CONTRACTS_AT_ONCE):
            started = time.thread_time()
            for name in names[first : first + _CONTRACTS_AT_ONCE]:
                if name in board.terms:  # they can change while others have their turn
                    statuses.append(board.status(name, now))
                    evenings.append(board.evening(name, days[name]))
            took += time.thread_time() - started
            await asyncio.sleep(0)
        self._statuses = sorted(statuses, key=lambda status: status.rank)
        self.evening = evening_view(sorted(evenings, key=lambda row: row.contract), self._statuses)
        self._fresh_until = time.monotonic() + took / _SHARE
