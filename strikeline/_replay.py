"""`strikeline.replay`"""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypedDict, Unpack

from rules.errors import InputError, unknown
from streams.analysis.listed_series import BookSeries
from streams.events.series import Event
from streams.files.options import options_named
from streams.files.sources.opening import Input
from streams.replay.choice import under_policy
from streams.replay.findings import OUTSIDE_THE_DATES, ReplayFindings
from streams.replay.request import ReplayRequest
from streams.ticks.mapping import TickMapping
from strikeline._arguments import Day, FilePath, Names, choice_of, day_of, names_of
from strikeline._warnings import HeldCloseWarning, SkippedRowsWarning, warn_caller


class ReaderKeywords(TypedDict, total=False):
    """The command's options for reading files. A repeatable one takes a dict."""

    symbol: str
    zone: str
    date_order: str
    decimal_mark: str
    column: Mapping[str, str | int]
    daily: bool
    shift_days: int
    encoding: str
    sheet: str
    price_scale: Decimal | str | float
    tick_field: Mapping[str, str]
    tick_list: str
    tick_where: Mapping[str, Names]
    book_date_order: str
    book_decimal_mark: str
    book_column: Mapping[str, str | int]
    book_encoding: str
    book_sheet: str
    rulings_zone: str
    rulings_date_order: str
    rulings_decimal_mark: str
    rulings_encoding: str
    rulings_sheet: str


def replay(
    prices: Input,
    contract: Names = None,
    *,
    product: str | None = None,
    contracts: FilePath | None = None,
    rulebook: FilePath | None = None,
    policy: str | int | None = None,
    start: Day | None = None,
    end: Day | None = None,
    rulings: Input | None = None,
    book: Input | None = None,
    book_expiry: str | None = None,
    accept_jumps: bool = False,
    **reading: Unpack[ReaderKeywords],
) -> list[Event]:
    """The events that the prices give, as `strikeline replay` works them out.

    `prices` is a path or a pandas, Polars or Arrow table, or a list of these. `rulings` and `book`
    are a path, a table or a list of dicts, and `book` may be what `strikeline.book` gave.
    `start` and `end` are the first and last sessions.
    Bad input raises InputError. Skipped rows and held closes raise warnings.
    """
    for keyword in reading.keys() - ReaderKeywords.__annotations__.keys():
        raise TypeError(unknown("keyword", keyword, ReaderKeywords.__annotations__))
    for keyword in ("column", "book_column", "tick_field", "tick_where"):
        if not isinstance(reading.get(keyword) or {}, Mapping):
            raise TypeError(f'{keyword} takes a dict, such as {{"price": "Close"}}')
    if isinstance(book, list) and book and isinstance(book[0], BookSeries):
        book = [series._asdict() for series in book]
    said: list[str] = []
    request = ReplayRequest(
        files=_inputs(prices),
        choice=choice_of(contract, product, contracts, rulebook),
        warn=said.append,
        first_day=None if start is None else day_of(start, "start"),
        last_day=None if end is None else day_of(end, "end"),
        rulings_file=None if isinstance(rulings, list | tuple) and not rulings else rulings,
        book_file=book,
        book_expiry=book_expiry,
        accept_jumps=accept_jumps,
        reading=options_named("", reading),
        book_reading=options_named("book_", reading),
        rulings_reading=options_named("rulings_", reading),
        tick_fields=_tick_mapping(reading),
    )
    (tracked,) = request.tracked(under_policy(request.choice.contracts(), policy))
    findings = ReplayFindings(tracked, is_topic=False)
    events = list(findings.counting(tracked.events()))
    skipped = [
        line
        for cause, line in tracked.tally.skipped_lines().items()
        if cause not in {*OUTSIDE_THE_DATES, "filtered"}
    ]
    warn_caller((f"Rows skipped: {line}" for line in skipped), SkippedRowsWarning)
    findings.require_prices()
    warn_caller([*said, *tracked.tally.warnings])
    warn_caller([*findings.row_warnings(), *findings.other_warnings()])
    warn_caller(findings.holds(), HeldCloseWarning)
    return events


def _inputs(prices: Input) -> tuple[Input, ...]:
    if not isinstance(prices, list | tuple):
        return (prices,)
    if not prices:
        raise InputError("there are no prices: the list is empty")
    return (prices,) if isinstance(prices[0], Mapping) else tuple(prices)


def _tick_mapping(keywords: ReaderKeywords) -> TickMapping:
    where = keywords.get("tick_where", {}).items()
    return TickMapping.parse(
        fields=(f"{role}={path}" for role, path in keywords.get("tick_field", {}).items()),
        list_path=keywords.get("tick_list"),
        where=(f"{path}={value}" for path, values in where for value in names_of(values)),
        price_scale=keywords.get("price_scale"),
    )
