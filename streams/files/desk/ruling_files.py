"""A file of rulings: JSON Lines as in the journal, or any table with the same keys.

The keys, and how each is read, come from the kinds of ruling. One bad row refuses all.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from pydantic import AwareDatetime

from rules.errors import InputError, quoted, require_version, unknown
from rules.rulebook.terms import Terms
from rules.rulings.kinds import KEYS, KINDS, read_ruling
from rules.rulings.price import Price
from rules.rulings.ruling import Ruling
from rules.rulings.strike_rulings import StrikeRuling
from streams.events.journal import FORMAT_VERSION, SIGNED_RULING_VERSION
from streams.files.cells.kinds import is_month
from streams.files.desk.records import (
    CellReader,
    Records,
    json_records,
    on_line,
    respell_contracts,
    rows_under,
)
from streams.files.desk.rulings import ruling_of
from streams.files.options import ReadOptions
from streams.files.sources.headers import find_header
from streams.files.sources.opening import Input, Source, opened
from streams.files.sources.tables import tables_of
from streams.files.sources.text import Text, content_of
from streams.files.sources.vocabulary import BOOKS
from streams.spellings.text import fold, unwrapped


def _parts(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _keys_holding(kind: Any) -> set[str]:
    """Not those that hold tables or lists of entries, which only JSON can give."""
    parts = {key: list(_parts(field.annotation)) for key, field in KEYS.items()}
    return {key for key, own in parts.items() if kind in own and dict not in own}


_NUMBERS, _COUNTS, _DAYS, _MOMENTS, _CHOICES = map(
    _keys_holding, (Decimal, int, date, AwareDatetime, Literal)
)
_DATED = ("expiry", "month", *_DAYS, *_MOMENTS)
_VOCABULARY = {key: (fold(key),) for key in (*KEYS, "type", "version") if key != "signatures"} | {
    "expiry": BOOKS["expiry"],
    "strikes": BOOKS["strike"],
}
# A name that is a key itself, as `month` is, outranks the same name as a synonym.
_KEY_OF_NAME = {name: key for key, names in _VOCABULARY.items() for name in names} | {
    fold(key): key for key in _VOCABULARY
}
_BETWEEN_STRIKES = re.compile(r"\s*[;|]\s*|,?\s+")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])(\d\s\d{3}|\d+\s0\d\d)(?!\d)")
_COMMA_PAIR = re.compile(r"([1-9]\d{1,8}),([1-9]\d{1,8})")


def read_rulings(
    given: Input,
    options: ReadOptions | None = None,
    contracts: Mapping[str, Terms] | None = None,
    note: Callable[[str, str], None] = lambda source, sentence: None,
    defaults: Mapping[str, Any] | None = None,
) -> list[Ruling]:
    """`contracts` say how a name is spelled and which dates are weeklies.

    `note` hears of columns that are not read. `defaults` fill in what an unsigned row lacks.
    """
    options, contracts = options or ReadOptions(), contracts or {}
    records: Records = {}
    rulings: dict[int, Ruling] = {}
    unread: dict[str, None] = {}
    with opened(given) as source:
        separator, written = _read_records(content_of(source, options.encoding), options.sheet)
        for line, record in written.items():
            with on_line(line):
                if isinstance(record.get("signatures"), list):
                    rulings[line] = _as_signed(record)
                    continue
                records[line], others = _by_key(record, options, defaults or {})
            if "\ufffd" in str(record):
                said = f"line {line} has a broken character, which is published as it is"
                note(source.name, said)
            unread |= dict.fromkeys(others)
        if unread:
            note(source.name, f"not read: {', '.join(quoted(name, 30) for name in [*unread][:8])}")
        cells = CellReader(records, separator, options, _DATED, _NUMBERS)
        respell_contracts(records, contracts)
        for line, record in records.items():
            with on_line(line):
                rulings[line] = _as_written(record, cells, contracts)
    return [rulings[line] for line in written]


def _as_signed(record: dict[str, Any]) -> Ruling:
    """Nothing in it is spelled afresh, since that would spoil its signatures."""
    require_version("ruling", record.get("version", 1), SIGNED_RULING_VERSION)
    return read_ruling({key: record[key] for key in record if key not in ("type", "version")})


def _as_written(fields: dict[str, Any], cells: CellReader, known: Mapping[str, Terms]) -> Ruling:
    if fold(str(fields.get("type"))) == "ruling":
        del fields["type"]
    version = str(fields.pop("version", 1))[:9]
    require_version("ruling", int(version) if version.isdecimal() else version, FORMAT_VERSION)
    terms = known.get(str(fields.get("contract")))
    return ruling_of({key: _value(key, value, cells, terms) for key, value in fields.items()})


def _value(key: str, value: Any, cells: CellReader, terms: Terms | None) -> Any:
    if isinstance(value, list) and key in _NUMBERS:
        return [cells.number(item, key) if isinstance(item, str) else item for item in value]
    if not isinstance(value, str) or key == "reason":
        return value
    if key == "expiry":
        return cells.expiry(value, key, terms)
    for keys, parse in (
        (_MOMENTS, cells.moment),
        ({"month"}, cells.month),
        (_NUMBERS, cells.number),
        (_COUNTS, cells.count),
        (_DAYS, cells.day),
    ):
        if key in keys:
            return parse(value, key)
    # A name may not hold the no-break spaces that come with pasted text.
    name = re.sub(r"[^\S ]", " ", value)
    return name.strip().lower() if key in _CHOICES else name


def _read_records(content: Source | Text, sheet: str | None) -> tuple[str, Records]:
    """With the separator, which tells of the decimal mark."""
    if isinstance(content, Text) and content.is_json_lines:
        return ",", dict(json_records(content))
    header = find_header(tables_of(content, sheet), _VOCABULARY, {})
    names = [name or f"column {at + 1}" for at, name in enumerate(header.names)]
    for name in names:
        if fold(name) in _KEY_OF_NAME and names.count(name) > 1:
            raise header.error(f"the column {quoted(name)} appears twice")
    records = {line: dict(zip(names, row, strict=True)) for line, row in rows_under(header)}
    return header.table.separator, records


def _by_key(
    record: dict[str, Any], options: ReadOptions, defaults: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The filled values under the model's keys, and the names of the others."""
    fields: dict[str, Any] = {}
    others = {}
    for name, value in record.items():
        if value in ("", None):
            continue
        if (key := _KEY_OF_NAME.get(fold(name))) is None:
            others[name] = value
        elif fields.setdefault(key, value) != value:
            raise InputError(f"{quoted(name)} gives the {key} a second time")
    fields = {**defaults, **fields}
    keys = {_KEY_OF_NAME.get(fold(name)) for name in record}
    for name, value in others.items():
        _refuse_if_needed(name, str(value), [key for key in _VOCABULARY if key not in keys], fields)
    if isinstance(strikes := fields.get("strikes", []), str):
        fields["strikes"] = _split_strikes(unwrapped(strikes), options)
    elif not isinstance(strikes, list):
        fields["strikes"] = [strikes]
    return fields, list(others)


def _refuse_if_needed(name: str, value: str, lacking: list[str], fields: dict[str, Any]) -> None:
    """Remarks do no harm. But a veto that loses its strikes takes in the whole expiry, and a
    price ruling that loses its price confirms the doubted one."""
    if close := get_close_matches(name[:60].lower(), lacking, n=1, cutoff=0.75):
        raise InputError(unknown("key", name, close))
    kind = KINDS.get(fold(str(fields.get("kind"))), Ruling)
    if not issubclass(kind, StrikeRuling | Price) or name.startswith("column "):
        return
    key = "price" if kind is Price else "strikes"
    key = key if re.fullmatch(r"[\d.,; ]+", value) else ""
    if kind is not Price and is_month(value):
        key = "expiry"
    if key in lacking:
        raise InputError(
            f"{quoted(name)} holds {quoted(value)}, which may be the {key}; "
            f'call that column "{key}", or remove it'
        )


def _split_strikes(cell: str, options: ReadOptions) -> list[str]:
    if _SPACED_THOUSANDS.search(cell):
        raise InputError(
            f"strikes {quoted(cell)} may be thousands or two strikes; leave out a space within "
            'a number, or put ";" between two'
        )
    strikes = [strike for strike in _BETWEEN_STRIKES.split(cell) if strike]
    for match in filter(None, map(_COMMA_PAIR.fullmatch, strikes)):
        if options.decimal_mark is None and 0.5 < int(match[1]) / int(match[2]) < 2:
            raise InputError(
                f"strikes {quoted(match[0])} may be one strike or two; put a space between two, "
                "or give --decimal-mark"
            )
    return strikes
