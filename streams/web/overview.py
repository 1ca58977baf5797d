"""Every contract's status, worked out when somebody asks."""

import asyncio
import logging
import time
from collections.abc import Mapping
from datetime import UTC, date, datetime

from rules.rulebook.terms import Terms
from streams.desk.evening import ContractEvening, next_listing_days
from streams.web.board import Board
from streams.web.contract_status import ContractStatus
from streams.web.evening_view import evening_view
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


def listing_days(board: Board, now: datetime) -> dict[str, date]:
    contracts: Mapping[str, Terms] = board.contracts or {}
    ledgers = {name: board.history(name).ledger for name in contracts}
    opened = {name: day for name in contracts if (day := _last_traded(board, name))}
    return next_listing_days(contracts, ledgers, now, opened)


def evening_of(board: Board, name: str, day: date) -> ContractEvening:
    assert board.contracts is not None
    return board.history(name).evening(board.contracts[name], day, _last_traded(board, name))


def _last_traded(board: Board, name: str) -> date | None:
    assert board.contracts is not None
    quotes = board.quotes(board.contracts[name].product_name, board.contracts.underlying_of(name))
    return quotes.traded.session_date if quotes and quotes.traded else None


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
        days = listing_days(board, now)
        names, took = list(days), time.thread_time() - started
        evenings: list[ContractEvening] = []
        statuses: list[ContractStatus] = []
        for first in range(0, len(names), _CONTRACTS_AT_ONCE):
            started, some = time.thread_time(), names[first : first + _CONTRACTS_AT_ONCE]
            known = board.contracts or ()  # the terms can change while others have their turn
            statuses += (status_of(board, name, now) for name in some if name in known)
            evenings += (evening_of(board, name, days[name]) for name in some if name in known)
            took += time.thread_time() - started
            await asyncio.sleep(0)
        self._statuses = sorted(statuses, key=lambda status: status.rank)
        self.evening = evening_view(sorted(evenings, key=lambda row: row.contract), self._statuses)
        self._fresh_until = time.monotonic() + took / _SHARE
