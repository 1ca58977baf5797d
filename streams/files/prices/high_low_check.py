"""Checks on the values that a table's high and low have not been missed or swapped."""

from collections.abc import Collection
from statistics import median

from rules.errors import InputError, quoted
from streams.files.prices.rows import RowReader
from streams.files.sources.delimited import Chunk
from streams.files.sources.vocabulary import PRICES, is_adjusted, is_other_figure, qualifier
from streams.ticks.batch import TickBatch
from streams.ticks.spellings.text import fold
from streams.ticks.values import parse_number

_ROWS_TO_JUDGE = 60
# A day's high is seldom more than this share of the close above it.
_NEAR = 0.1
_SIGNS = {"high": 1, "low": -1}
_OTHER_ROLES = {name for role in PRICES.keys() - _SIGNS.keys() for name in PRICES[role]}


def refuse_swapped(batch: TickBatch) -> None:
    ends = [(bar.high, bar.low) for bar in batch.bars or () if bar and bar.high and bar.low]
    if 2 * sum(high < low for high, low in ends) > max(len(ends), 2):
        raise InputError(
            f"{batch.source} line {batch.places[0]}: most highs are below their lows; name the "
            "right columns with --column high=NAME --column low=NAME"
        )


def check_unread_columns(
    reader: RowReader, sample: Chunk, left_out: Collection[str], has_breach_rule: bool
) -> list[str]:
    """Warns of unread columns that look like a high or a low.

    Where the breach rule would lose strikes by it and the evidence is plain, the file is refused.
    """
    layout = reader.layout
    lacking = [
        role
        for role in _SIGNS
        if not {role, f"bid {role}"} & layout.columns.keys() and role not in left_out
    ]
    if not lacking:
        return []
    step = len(sample.rows) // _ROWS_TO_JUDGE + 1
    some = Chunk(sample.lines[::step], sample.rows[::step])
    batch, rows = reader.read(some), dict(zip(*some, strict=True))
    if any(getattr(at, "second", 0) for at in batch.times):
        return []  # these are ticks, and the prices on either side of one are its quote
    judged = [(rows[line], close) for line, close in zip(batch.places, batch.floats, strict=True)]
    found = {role: at for role in lacking if (at := _likeliest(reader, judged, role)) is not None}
    if not found:
        return []
    names = layout.header.names
    looks = " and ".join(f"{quoted(names[at], 30)} like the {role}" for role, at in found.items())
    reading = " ".join(f"--column {role}={at + 1}" for role, at in found.items())
    leaving = " ".join(f"--column {role}=" for role in found)
    problem = f"unread columns look, by their values, {looks}"
    advice = f"give {reading} to read them, or {leaving} to go without"
    is_on_purpose = "price" in layout.columns and is_adjusted(names[layout.columns["price"]])
    if has_breach_rule and len(found) == len(lacking) and not is_on_purpose:
        raise InputError(f"{layout.header.place}: {problem}, which the breach rule needs; {advice}")
    return [f"{problem}; {advice}"] if has_breach_rule or len(found) == 2 else []


def _likeliest(reader: RowReader, judged: list[tuple[list[str], float]], role: str) -> int | None:
    """Of the columns that keep to one side of the close, the first so named, or the outermost."""
    names, distances = reader.layout.header.names, {}
    for at in reader.layout.unread:
        if is_other_figure(names[at]) or fold(names[at]) in _OTHER_ROLES:
            continue
        numbers = ((_number(reader, row[at]), close) for row, close in judged)
        beyond = [_SIGNS[role] * (number / close - 1) for number, close in numbers if number]
        is_on_its_side = 10 * sum(distance >= 0 for distance in beyond) >= 8 * len(beyond)
        if beyond and is_on_its_side and max(beyond) > 0 and median(beyond) < _NEAR:
            distances[at] = median(beyond)
    named = [at for at in distances if qualifier(names[at], role) is not None]
    return named[0] if named else max(distances, key=distances.__getitem__, default=None)


def _number(reader: RowReader, cell: str) -> float | None:
    try:
        return float(parse_number(cell, "", reader.decimal_mark, reader.scale))
    except InputError:
        return None
