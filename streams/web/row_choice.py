"""Which contracts a viewer asked for, and in what order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from rules.errors import InputError, quoted, unknown
from streams.web.contract_status import STATES, ContractStatus

_COLUMNS = ("rank", "contract", "last", "change", "breach_distance", "feed_age_seconds", "strikes")


class RowChoice(NamedTuple):
    """`sort` is a column, with a minus sign before it for the greatest first."""

    match: str
    state: str
    sort: str
    limit: int | None

    @classmethod
    def of(cls, query: Mapping[str, str]) -> "RowChoice":
        state, sort = query.get("state", "all"), query.get("sort", "rank")
        limit = query.get("limit")
        if limit is not None and not (limit.isdecimal() and len(limit) < 10):
            raise InputError(f"limit {quoted(limit)} is not a whole number")
        if state not in STATES:
            raise InputError(unknown("state", state, STATES))
        if sort.removeprefix("-") not in _COLUMNS:
            raise InputError(unknown("sort", sort, _COLUMNS))
        match = query.get("match", "").strip().casefold()
        return cls(match, state, sort, int(limit) if limit else None)

    def rows(self, statuses: Sequence[ContractStatus]) -> dict[str, Any]:
        """The very name that was sought comes first, and a row that lacks the figure last."""
        counts = Counter(dict.fromkeys(STATES, 0))
        counts.update(state for status in statuses for state in status.states)
        matched, figure = list(filter(self._admits, statuses)), attrgetter(self.sort.lstrip("-"))
        rows = [row for row in matched if figure(row) is not None]
        rows.sort(key=figure, reverse=self.sort.startswith("-"))
        rows += (row for row in matched if figure(row) is None)
        rows.sort(key=lambda row: row.contract.casefold() != self.match)
        return {"counts": counts, "matched": len(rows), "contracts": rows[: self.limit]}

    def _admits(self, status: ContractStatus) -> bool:
        names = (status.contract, status.underlying, status.product)
        return self.state in status.states and any(self.match in name.casefold() for name in names)
