"""Learns from one message which fields its feed has, which it lacks, and how each is written."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from types import GenericAlias
from typing import Annotated, Any

from msgspec import Meta

from rules.values.months import parse_month
from streams.ticks import columns
from streams.ticks.careful import MAX_TICKS_IN_MESSAGE, KeyDecoder, in_key
from streams.ticks.columns import Odd, map_or_mark
from streams.ticks.mapping import KEY, TIMESTAMP, TickMapping
from streams.ticks.messages import Messages
from streams.ticks.paths import follow, routes
from streams.ticks.row_types import ColumnGetter, RowType, Steps, UnsupportedShapeError
from streams.ticks.values import parse_symbol

_Scalar = str | bool | Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
_LIST_LENGTH = Meta(min_length=1, max_length=MAX_TICKS_IN_MESSAGE)
_CACHED_KEYS = 32_768
_MAX_CACHED_KEY_BYTES = 512


@dataclass
class TickRows:
    """For each tick: its own row, the row of its whole message, and that message."""

    items: Sequence[Any]
    outers: Sequence[Any]
    messages: Messages
    odd: Odd = field(default_factory=set)


Column = Callable[[TickRows], Sequence[Any]]
Prices = Callable[[TickRows], tuple[Sequence[Any], Sequence[float]]]  # spellings and floats


class Shape:
    """The types to decode messages into, and the functions that take columns from those.

    `item` is the first tick in the decoded message. If it does not count, only the fields of the
    filters are read. Raises UnsupportedShapeError if only the careful reader reads such messages.
    """

    def __init__(
        self,
        mapping: TickMapping,
        decode_key: KeyDecoder,
        document: Any,
        item: Any,
        *,
        counts: bool,
        is_plain_json: bool,
    ) -> None:
        if mapping.is_positional or not isinstance(item, dict):
            raise UnsupportedShapeError
        self._mapping, self._decode_key = mapping, decode_key
        self._document, self._item = document, item
        self.counts = counts
        self._outer = RowType()
        self._inner = self._outer if item is document else RowType()
        self.filters = [(self._filter(path), wanted) for path, wanted in mapping.where]
        if counts:
            self.symbols, self.times, self.months = self._symbols(), self._times(), self._months()
            self.price = self._prices(mapping.price)
            sides = () if self.price else (mapping.bid, mapping.ask)
            self.sides = [side for path in sides if (side := self._prices(path, is_side=True))]
            extremes = [self._prices(mapping.high), self._prices(mapping.low)]
            self.bar = [self._prices(mapping.open), *extremes] if any(extremes) else []
        self._list_route = self._find_list()
        if is_plain_json and any(p.startswith("payload") for p in mapping.all_paths):
            # With a schema beside it, a payload means something else.
            self._outer.add(("schema",), _Scalar | None, is_required=False)
        self.description = (
            counts,
            self._outer.description(),
            self._inner.description(),
            self._list_route,
        )

    def build(self) -> tuple[Any, ColumnGetter | None]:
        """The type of a message, and if it holds a list of ticks, the function that takes those.

        Call it once only.
        """
        if self._inner is self._outer:
            return self._outer.build(), None
        route, is_list = self._list_route
        one = self._inner.build()
        many: Any = Annotated[GenericAlias(list, one), _LIST_LENGTH]
        if not route:
            return many, list
        take = self._outer.add(route, many if is_list else one)
        return self._outer.build(), take if is_list else lambda rows: list(zip(take(rows)))

    def _find_list(self) -> tuple[Steps, bool]:
        """Where the ticks are in the message, and whether they are a list there or just one."""
        for route in routes(self._mapping.list_path) if self._mapping.list_path else ():
            if (found := follow(self._document, route)) is not None:
                return route, isinstance(found, list)
            self._outer.forbid(route)
        return (), isinstance(self._document, list)

    def _find(self, path: str, *, is_shared: bool) -> tuple[Any, Callable[[Any], Column]] | None:
        """Seeks a field just where the careful reader does, and forbids it wherever the sample
        lacks it. Returns its value, and a function that demands it with a given type."""
        places = [(self._inner, self._item)]
        if is_shared and self._inner is not self._outer and isinstance(self._document, dict):
            places.append((self._outer, self._document))
        for row_type, node in places if path else ():
            for route in routes(path):
                if (value := follow(node, route)) is not None:
                    return value, self._demander(row_type, route)
                row_type.forbid(route)
        return None

    def _demander(self, row_type: RowType, route: Steps) -> Callable[[Any], Column]:
        def demand(cell_type: Any) -> Column:
            take = row_type.add(route, cell_type)
            if row_type is self._inner:
                return lambda rows: take(rows.items)
            return lambda rows: take(rows.outers)

        return demand

    def _filter(self, path: str) -> Column:
        if found := self._find(path, is_shared=True):
            sample, demand = found
            return demand(str if isinstance(sample, str) else _Scalar | list[_Scalar])
        if path.startswith("@"):
            return self._key_texts(path)
        return lambda rows: [None] * len(rows.items)

    def _symbols(self) -> Column:
        found = self._find(self._mapping.symbol, is_shared=True)
        if found is None:
            return self._key_texts(self._mapping.symbol)
        return found[1](str)

    def _key_texts(self, path: str) -> Column:
        if path.partition(".")[0] != KEY:
            raise UnsupportedShapeError

        @lru_cache(maxsize=_CACHED_KEYS)
        def text_of(key: bytes) -> str:
            if len(key) > _MAX_CACHED_KEY_BYTES:
                raise ValueError("too long to keep")
            return parse_symbol(in_key(self._decode_key(key), path))

        def column(rows: TickRows) -> Sequence[str]:
            keys = rows.messages.keys or [None] * len(rows.items)
            return map_or_mark(text_of, keys, rows.odd, "")

        return column

    def _times(self) -> Column:
        found = self._find(self._mapping.ts, is_shared=True)
        if found is None and self._mapping.ts == TIMESTAMP:
            return lambda rows: columns.record_times(rows.messages, rows.odd)
        if found is None or not (kind := columns.time_column(found[0])):
            raise UnsupportedShapeError
        take = found[1](kind.cell_type)
        return lambda rows: kind.convert(take(rows), rows.odd)

    def _months(self) -> Column | None:
        path = self._mapping.month
        found = self._find(path, is_shared=True)
        if found is None and not path.startswith("@"):
            return None
        take = found[1](str) if found else self._key_texts(path)
        check = lru_cache(maxsize=None)(parse_month)
        return lambda rows: map_or_mark(check, take(rows), rows.odd, None)

    def _prices(self, path: str, *, is_side: bool = False) -> Prices | None:
        found = self._find(path, is_shared=False)
        if found is None:
            return None
        kind = columns.price_column(found[0], self._mapping.price_scale, is_side=is_side)
        if kind is None:
            raise UnsupportedShapeError
        take = found[1](kind.cell_type)

        def prices(rows: TickRows) -> tuple[Sequence[Any], Sequence[float]]:
            cells = take(rows)
            floats = kind.convert(cells, rows.odd)
            return cells if kind.keeps_cells else floats, floats

        return prices
