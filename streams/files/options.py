"""What a user can tell the reader when a file does not say it."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from rules.errors import InputError, quoted, unknown
from rules.rulebook.contracts import Contracts
from rules.rulebook.terms import Terms
from streams.files.sources.vocabulary import BOOKS, PRICES
from streams.spellings.zones import parse_zone
from streams.ticks.mapping import TickMapping

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")
PRICE_ROLES = tuple(role for role in PRICES if role != "period")
BOOK_ROLES = tuple(BOOKS)

_ROLE_ALIASES = {"ts": "time", "close": "price"}


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps a role to the file's name for it, or to "" to leave the role unread.

    `symbol` renames a file of one instrument; `default_symbol` only names a file that names none.
    `markets` has the terms of the contracts that follow each symbol.
    """

    symbol: str | None = None
    zone: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    default_symbol: str | None = None
    is_daily: bool = False
    shift_days: int | None = None
    ticks: TickMapping = field(default_factory=TickMapping)
    markets: Mapping[str, Sequence[Terms]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order {quoted(self.date_order)} is not dmy, mdy or ymd")
        if self.decimal_mark not in (None, *DECIMAL_MARKS):
            raise InputError(f'--decimal-mark {quoted(self.decimal_mark)} is not "." or ","')
        if self.shift_days not in (None, -1, 0, 1):
            raise InputError(f"--shift-days {quoted(self.shift_days)} is not -1, 0 or 1")
        if self.zone is not None:
            parse_zone(self.zone)
        try:
            "".encode(codecs.lookup("utf-8" if self.encoding is None else self.encoding).name)
        except (LookupError, ValueError):
            problem = f"--encoding {quoted(self.encoding)} is unknown"
            raise InputError(f"{problem}; try utf-8, utf-16 or cp1252") from None
        roles = {_parse_role(role): name for role, name in self.columns.items()}
        object.__setattr__(self, "columns", roles)

    @property
    def mapping(self) -> TickMapping:
        """`ticks`, with what the other options say of how values are written."""
        zone = parse_zone(self.zone) if self.zone else None
        return replace(
            self.ticks, zone=zone, date_order=self.date_order, decimal_mark=self.decimal_mark
        )

    def for_contracts(self, contracts: Contracts) -> "ReadOptions":
        markets: dict[str, list[Terms]] = {}
        for name, terms in contracts.items():
            markets.setdefault(contracts.underlying_of(name), []).append(terms)
        return replace(self, markets=markets)

    def terms_for(self, symbols: Iterable[str | None]) -> list[Terms]:
        """Those that follow these symbols. If none does, the first contract's stand in."""
        wanted = set(symbols)
        found = [terms for symbol, own in self.markets.items() if symbol in wanted for terms in own]
        first: Sequence[Terms] = next(iter(self.markets.values()), ())
        return list(dict.fromkeys(found or first))


def options_named(prefix: str, given: Mapping[str, Any]) -> ReadOptions:
    """From values named as the command's options are, such as `book_sheet` for `book_`."""
    own = {name.removeprefix(prefix): given[name] for name in given if name.startswith(prefix)}
    columns = own.get("column") or ()
    if not isinstance(columns, Mapping):
        columns = parse_columns(columns, f"--{prefix}column".replace("_", "-"))
    return ReadOptions(
        symbol=own.get("symbol"),
        zone=str(own["zone"]) if own.get("zone") else None,
        date_order=own.get("date_order"),
        decimal_mark=own.get("decimal_mark"),
        encoding=own.get("encoding"),
        sheet=own.get("sheet"),
        columns={role: str(name) for role, name in columns.items()},
        is_daily=bool(own.get("daily")),
        shift_days=own.get("shift_days"),
    )


def parse_columns(pairs: Iterable[str], flag: str = "--column") -> dict[str, str]:
    """Read the values of `--column ROLE=NAME`."""
    columns: dict[str, str] = {}
    for pair in pairs:
        spelled, equals, name = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"{flag} {quoted(pair)} is not of the form ROLE=NAME")
        role = _parse_role(spelled)
        if columns.setdefault(role, name) != name:
            raise InputError(
                f"{flag} gives {role} twice: {quoted(columns[role])} and {quoted(name)}"
            )
    return columns


def parse_date(value: object, name: str) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            return date.fromisoformat(str(value))
    except ValueError:
        pass
    raise InputError(f"{name} {quoted(value)} is not a date such as 2010-03-22")


def _parse_role(spelled: str) -> str:
    role = _ROLE_ALIASES.get(spelled.lower(), spelled.lower())
    if role not in PRICE_ROLES + BOOK_ROLES:
        raise InputError(unknown("--column role", spelled, PRICE_ROLES + BOOK_ROLES))
    return role
