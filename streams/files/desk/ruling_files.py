"""A file of rulings: JSON Lines as in the journal, or any table with the same keys.

The keys, and how each is read, come from the kinds of ruling. One bad row refuses all.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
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
from streams.files.cells.reader import CellReader, contract_spellings
from streams.files.cells.stamps import StampReader
from streams.files.csv_output import unguarded
from streams.files.desk.rulings import ruling_of
from streams.files.options import ReadOptions
from streams.files.sources.delimited import Table
from streams.files.sources.headers import find_header, tables_of
from streams.files.sources.opening import Input, Scratch, open_source
from streams.files.sources.tables import json_records, rows_under
from streams.files.sources.text import Text, content_of
from streams.files.sources.vocabulary import BOOKS
from streams.ticks.spellings.dates import parse_any_month
from streams.ticks.spellings.text import fold, unwrapped
from streams.ticks.spellings.zones import parse_zone

_Records = dict[int, dict[str, Any]]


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
    table, written = _read_records(given, options)
    records: _Records = {}
    rulings: dict[int, Ruling] = {}
    unread: dict[str, None] = {}
    for line, record in written.items():
        try:
            if isinstance(record.get("signatures"), list):
                rulings[line] = _as_signed(record)
                continue
            records[line], others = _by_key(record, options, defaults or {})
        except InputError as error:
            raise InputError(f"{table.name} line {line}: {error}") from None
        if "\ufffd" in str(record):
            note(table.name, f"line {line} has a broken character, which is published as it is")
        unread |= dict.fromkeys(others)
    if unread:
        note(table.name, f"not read: {', '.join(quoted(name, 30) for name in list(unread)[:8])}")
    cells = CellReader.of(table, options, records, ("expiry", "month", *_DAYS, *_MOMENTS), _NUMBERS)
    named = (unguarded(str(record.get("contract"))) for record in records.values())
    zone = parse_zone(options.zone) if options.zone else None
    reader = _RulingReader(cells, zone, contracts, contract_spellings(named, contracts))
    for line, record in records.items():
        try:
            rulings[line] = reader.read(record)
        except InputError as error:
            raise InputError(f"{table.name} line {line}: {error}") from None
    return [rulings[line] for line in written]


def _as_signed(record: dict[str, Any]) -> Ruling:
    """Nothing in it is spelled afresh, since that would spoil its signatures."""
    require_version("ruling", record.get("version", 1), SIGNED_RULING_VERSION)
    return read_ruling({key: record[key] for key in record if key not in ("type", "version")})


def _read_records(given: Input, options: ReadOptions) -> tuple[Table, _Records]:
    with Scratch() as scratch:
        content = content_of(open_source(given, scratch), options.encoding)
        if isinstance(content, Text) and content.is_json_lines:
            return Table(content), dict(json_records(content))
        header = find_header(tables_of(content, options, scratch), _VOCABULARY, {})
        names = [name or f"column {at + 1}" for at, name in enumerate(header.names)]
        for name in names:
            if fold(name) in _KEY_OF_NAME and names.count(name) > 1:
                raise InputError(f"{header.place}: the column {quoted(name)} appears twice")
        rows = rows_under(header)
        return header.table, {line: dict(zip(names, row, strict=True)) for line, row in rows}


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
    if kind is not Price and _is_month(value):
        key = "expiry"
    if key in lacking:
        raise InputError(
            f"{quoted(name)} holds {quoted(value)}, which may be the {key}; "
            f'call that column "{key}", or remove it'
        )


def _is_month(value: str) -> bool:
    try:
        return bool(parse_any_month(value, "dmy"))
    except ValueError:
        return False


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


@dataclass(frozen=True)
class _RulingReader:
    cells: CellReader
    zone: tzinfo | None
    contracts: Mapping[str, Terms]
    spellings: Mapping[str, str]

    def read(self, record: dict[str, Any]) -> Ruling:
        fields = dict(record)
        if fold(str(fields.get("type"))) == "ruling":
            del fields["type"]
        version = str(fields.pop("version", 1))[:9]
        require_version("ruling", int(version) if version.isdecimal() else version, FORMAT_VERSION)
        terms = None
        if isinstance(name := fields.get("contract"), str):
            fields["contract"] = self.spellings[unguarded(name)]
            terms = self.contracts.get(fields["contract"])
        return ruling_of({key: self._value(key, value, terms) for key, value in fields.items()})

    def _value(self, key: str, value: Any, terms: Terms | None) -> Any:
        if isinstance(value, list) and key in _NUMBERS:
            return [self._value(key, one, terms) if isinstance(one, str) else one for one in value]
        if not isinstance(value, str) or key == "reason":
            return value
        if key == "expiry":
            return self.cells.expiry(value, key, terms)
        if key in _MOMENTS:
            return self._moment(value, key)
        for keys, parse in (
            ({"month"}, self.cells.month),
            (_NUMBERS, self.cells.number),
            (_COUNTS, self.cells.count),
            (_DAYS, self.cells.day),
        ):
            if key in keys:
                return parse(value, key)
        # A name may not hold the no-break spaces that come with pasted text.
        name = re.sub(r"[^\S ]", " ", value)
        return name.strip().lower() if key in _CHOICES else name

    def _moment(self, cell: str, name: str) -> date | datetime:
        return StampReader(self.cells.order, self.zone, has_dates=False).read(cell, name)
