"""Learns from one message which fields its feed has, which it lacks, and how each is written."""

from collections.abc import Callable
from functools import lru_cache, partial
from operator import attrgetter
from types import GenericAlias
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct

from streams.ticks.careful import MAX_TICKS_IN_MESSAGE, in_key
from streams.ticks.cells import RECORD_TIME, PriceCell, TimeCell, price_cell, time_cell
from streams.ticks.formats.base import MessageFormat
from streams.ticks.formats.choice import FormatChoice
from streams.ticks.formats.plain_json import JsonFormat
from streams.ticks.mapping import KEY, TIMESTAMP, TickMapping
from streams.ticks.paths import find, follow, routes
from streams.ticks.row_types import RowType, Steps, name_fields
from streams.ticks.values import parse_delivery_month, parse_symbol

_Whole = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
_Scalar = str | bool | _Whole
_LIST_LENGTH = Meta(min_length=1, max_length=MAX_TICKS_IN_MESSAGE)
_CACHED_NAMES = 32_768
_MAX_CACHED_LENGTH = 512

_T = TypeVar("_T")
# A field's value in the sample, and a function that demands it with a type and gives its path.
_Found = tuple[Any, Callable[[Any], str]]


class _Whereabouts(Struct, gc=False):
    """The row of a tick that has some of its fields beside its list, or in the Kafka record."""

    item: Any
    outer: Any
    record: Any


class Shape:
    """The type to decode messages into, and where each field of a tick then is.

    `item` is the first tick in the decoded message. If it does not count, only the fields of the
    filters are read. Raises ValueError if only the careful reader reads such messages.
    """

    time: TimeCell
    price: PriceCell

    def __init__(
        self,
        mapping: TickMapping,
        formats: FormatChoice,
        message_format: MessageFormat,
        document: Any,
        item: Any,
        counts: bool,
    ) -> None:
        if mapping.is_positional or mapping.date or not isinstance(item, dict):
            raise ValueError("the tick is a list of values, or has a date apart")
        self.mapping, self.format, self.counts = mapping, message_format, counts
        self._decode_key, self._document, self._item = formats.decode_key, document, item
        self._outer = RowType()
        self._inner = self._outer if item is document else RowType()
        # Whether a tick needs more than its own row, and so is read from a `_Whereabouts`.
        self.is_spread = any(
            path.startswith("@") or (find(item, path) is None and find(document, path) is not None)
            for path in mapping.all_paths
            if path != mapping.list_path
        )
        self.fields: dict[str, Any] = {}
        self.filters: list[tuple[Callable[[Any], Any], tuple[str, ...]]] = []
        for path, wanted in mapping.where:
            self._add_filter(path, wanted)
        if counts:
            self._add_tick()
        self._list_route = self._find_list()
        is_plain_json = isinstance(message_format, JsonFormat)
        if is_plain_json and any(p.startswith("payload") for p in mapping.all_paths):
            # With a schema beside it, a payload means something else.
            self._outer.add(("schema",), _Scalar | None, is_required=False)
        types = (self._outer.description(), self._inner.description())
        self.description = (message_format, counts, types, self._list_route)

    def build(self, time_text: type) -> tuple[Any, Any, Callable[[Any], Any] | None]:
        """The types of a row and of a message, and if a message has a list, the function that takes
        that from it. A shape with a list can be built only once.

        A row has `symbol`, `month`, `series` (the symbol, with the month if it has one), `ts`, and
        `price` or else `bid` and `ask`."""
        item, fields = self._inner.build(time_text), self.fields
        row = type("Row", (_Whereabouts,), {}) if self.is_spread else item
        if self.counts:
            series = attrgetter("symbol", "month") if fields["month"] else fields["symbol"]
            name_fields(row, fields | {"series": series})
        if self._inner is self._outer:
            return row, item, None
        route, is_list = self._list_route
        items: Any = Annotated[GenericAlias(list, item), _LIST_LENGTH]
        if not route:
            return row, items, list
        take = attrgetter(self._outer.add(route, items if is_list else item))
        return row, self._outer.build(time_text), take if is_list else lambda outer: [take(outer)]

    def _add_filter(self, path: str, wanted: tuple[str, ...]) -> None:
        if not (found := self._find(path)):
            self.filters.append((self._in_key(path) or (lambda _: None), wanted))
        elif not isinstance(found[0], str):
            self.filters.append((attrgetter(found[1](_Scalar | list[_Scalar])), wanted))
        elif self.counts and self._inner is self._outer:
            found[1](Literal[wanted])  # so that msgspec itself refuses the others
        else:
            self.filters.append((attrgetter(found[1](str)), wanted))

    def _add_tick(self) -> None:
        mapping, fields = self.mapping, self.fields
        self.to_month = _cached(partial(parse_delivery_month, name="", order=mapping.date_order))
        fields["symbol"] = self._name(mapping.symbol, parse_symbol)
        fields["month"] = self._name(mapping.month, self.to_month)
        if mapping.default_symbol and not fields["symbol"]:
            fields["symbol"] = lambda _: mapping.default_symbol
        if found := self._find(mapping.ts):
            self.time = time_cell(found[0], mapping)
            fields["ts"] = found[1](self.time.cell_type)
        elif mapping.ts == TIMESTAMP:
            self.time, fields["ts"] = RECORD_TIME, "record.timestamp"
        if not (fields["symbol"] and "ts" in fields):
            raise ValueError("the tick has no symbol or no time")
        if found := self._find(mapping.price, is_shared=False):
            self.price = price_cell(found[0], mapping.price_scale, is_side=False)
            fields["price"] = found[1](self.price.cell_type)
        else:
            for side in ("bid", "ask"):
                if not (found := self._find(getattr(mapping, side), is_shared=False)):
                    raise ValueError("the tick has no price")
                if side == "bid":
                    self.price = price_cell(found[0], mapping.price_scale, is_side=True)
                fields[side] = found[1](self.price.cell_type)
        bar = {
            role: self._find(getattr(mapping, role), is_shared=False) for role in ("high", "low")
        }
        if any(bar.values()):
            bar["open"] = self._find(mapping.open, is_shared=False)
            for role, found in bar.items():
                fields[role] = found and found[1](str | int | float)

    def _find_list(self) -> tuple[Steps, bool]:
        """Where the ticks are in the message, and whether they are a list there or just one."""
        for route in routes(self.mapping.list_path) if self.mapping.list_path else ():
            if (found := follow(self._document, route)) is not None:
                return route, isinstance(found, list)
            self._outer.forbid(route)
        return (), isinstance(self._document, list)

    def _find(self, path: str, *, is_shared: bool = True) -> _Found | None:
        """Seeks a field just where the careful reader does, and forbids it wherever the sample
        lacks it."""
        places = [(self._inner, self._item, "item." if self.is_spread else "")]
        if is_shared and self._inner is not self._outer and isinstance(self._document, dict):
            places.append((self._outer, self._document, "outer."))
        for row_type, node, prefix in places if path else ():
            for route in routes(path):
                if (value := follow(node, route)) is not None:
                    return value, _demander(row_type, route, prefix)
                row_type.forbid(route)
        return None

    def _name(self, path: str, parse: Callable[[Any], str | None]) -> Any:
        """A symbol or a month, which is left as written if the sample's needs no reading."""
        if not (found := self._find(path)):
            return self._in_key(path)
        field = found[1](_Whole if isinstance(found[0], int) else str)
        take = attrgetter(field)
        return field if parse(found[0]) == found[0] else lambda row: parse(take(row))

    def _in_key(self, path: str) -> Callable[[Any], Any] | None:
        if not path.startswith("@"):
            return None
        if path.partition(".")[0] != KEY:
            raise ValueError("only the key can hold a name")
        text_of = _cached(lambda key: _text(in_key(self._decode_key(key), path)))
        return lambda row: text_of(row.record.key)


def _text(value: object) -> str:
    if not isinstance(value, str) and type(value) is not int:
        raise TypeError("not text")
    return str(value)


def _cached(parse: Callable[[Any], _T]) -> Callable[[Any], _T]:
    @lru_cache(maxsize=_CACHED_NAMES)
    def parse_if_short(written: Any) -> _T:
        if written is None or len(str(written)) > _MAX_CACHED_LENGTH:
            raise ValueError("missing, or too long to keep")
        return parse(written)

    return parse_if_short


def _demander(row_type: RowType, route: Steps, prefix: str) -> Callable[[Any], str]:
    return lambda cell_type: prefix + row_type.add(route, cell_type)
