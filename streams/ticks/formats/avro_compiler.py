"""Writes a Python function that takes just the wanted fields from messages of one Avro schema.

It is about twice as fast as fastavro, which walks the schema for each message and builds every
field. Nothing from the schema goes into the source but numbers: names and readers are passed in.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from msgspec import inspect

# The wanted fields by name, each with what is wanted of it; ALL of it; or None, to skip it.
_Wanted = dict[str, Any] | bool | None
_ALL = True

_MAX_LINES = 20_000
_FLOATS = {"float": struct.Struct("<f"), "double": struct.Struct("<d")}


def compile_reader(
    schema: Any, named: dict[str, Any], row_type: Any, reader_of: Callable[[Any], Any]
) -> Callable[[bytes], Any] | None:
    """For a parsed schema that is not recursive. None if it is too large or deep to compile.

    `reader_of` gives the function, if any, that turns a part's value into its logical type's.
    The result raises IndexError, ValueError or struct.error for a message that it does not take.
    """
    source = _Source(named, reader_of)
    try:
        with source.block("def read(data):"):
            source.line("at = 0")
            document = source.read(schema, _wanted(inspect.type_info(row_type)))
            source.line("if at != len(data): raise ValueError")
            source.line(f"return {document}")
        exec("\n".join(source.lines), source.constants)
    except (SyntaxError, RecursionError, MemoryError):  # Python limits the nesting of blocks
        return None
    read: Callable[[bytes], Any] = source.constants["read"]
    return read


def _wanted(kind: inspect.Type) -> _Wanted:
    if isinstance(kind, inspect.StructType):
        return {field.encode_name: _wanted(field.type) for field in kind.fields}
    if isinstance(kind, inspect.ListType):
        return _wanted(kind.item_type)
    if isinstance(kind, inspect.UnionType):
        return next((one for one in map(_wanted, kind.types) if one is not _ALL), _ALL)
    return _ALL


class _Source:
    """In the function, `data` is the message and `at` the position of the next byte."""

    def __init__(self, named: dict[str, Any], reader_of: Callable[[Any], Any]) -> None:
        self.lines: list[str] = []
        self.constants: dict[str, Any] = {}
        self._named, self._reader_of = named, reader_of
        self._indent = 0
        self._numbers = count()

    def line(self, text: str) -> None:
        if len(self.lines) > _MAX_LINES:
            raise MemoryError
        self.lines.append(" " * self._indent + text)

    @contextmanager
    def block(self, opening: str) -> Iterator[None]:
        self.line(opening)
        self._indent += 1
        self.line("pass")
        yield
        self._indent -= 1

    def read(self, schema: Any, wanted: _Wanted) -> str:
        """Writes the lines that pass one value. Returns an expression for it, if it is wanted."""
        if isinstance(schema, list):
            return self._union(schema, wanted)
        if isinstance(schema, str):
            return self.read(self._named.get(schema) or {"type": schema}, wanted)
        if schema["type"] in self._named:
            return self.read(schema["type"], wanted)
        if wanted is not None and (logical := self._reader_of(schema)):
            return self._assign(f"{self._constant(logical)}({self._plain(schema, _ALL)})")
        return self._plain(schema, wanted)

    def _plain(self, schema: dict[str, Any], wanted: _Wanted) -> str:
        kind = schema["type"]
        if kind == "null":
            return "None"
        if kind in ("record", "error"):
            return self._record(schema["fields"], wanted)
        if kind in ("array", "map"):
            return self._collection(schema, wanted)
        if kind == "enum":
            return self._assign(f"{self._constant(schema['symbols'])}[{self._size()}]")
        if kind in ("int", "long"):
            return self._long(wanted)
        if kind in _FLOATS:
            unpack = self._constant(_FLOATS[kind].unpack_from)
            return self._span(str(_FLOATS[kind].size), f"{unpack}(data, at)[0]", wanted)
        if kind == "boolean":
            return self._span("1", "data[at] != 0", wanted)
        size = str(int(schema["size"])) if kind == "fixed" else self._size()
        decode = ".decode()" if kind == "string" else ""
        return self._span(size, f"data[at : at + {size}]{decode}", wanted)

    def _record(self, fields: list[Any], wanted: _Wanted) -> str:
        entries = []
        for field in fields:
            part = wanted.get(field["name"]) if isinstance(wanted, dict) else wanted
            value = self.read(field["type"], part)
            if part is not None:
                entries.append(f"{self._constant(field['name'])}: {value}")
        return "{" + ", ".join(entries) + "}"

    def _union(self, branches: list[Any], wanted: _Wanted) -> str:
        index, value = self._size(), self._name()
        self.line(f"if {index} >= {len(branches)}: raise ValueError")
        for number, branch in enumerate(branches):
            with self.block(f"if {index} == {number}:"):
                self.line(f"{value} = {self.read(branch, wanted)}")
        return value

    def _collection(self, schema: dict[str, Any], wanted: _Wanted) -> str:
        """Items come in blocks, each after its count. A count of 0 ends them."""
        is_map = schema["type"] == "map"
        items = self._assign("{}" if is_map else "[]")
        with self.block("while True:"):
            size = self._size()
            self.line(f"if not {size}: break")
            with self.block(f"for _ in range({size}):"):
                self.line("if at >= len(data): raise ValueError")
                if is_map:
                    part = None if wanted is None else _ALL
                    key = self.read("string", part)
                    self.line(f"{items}[{key}] = {self.read(schema['values'], part)}")
                else:
                    self.line(f"{items}.append({self.read(schema['items'], wanted)})")
        return items

    def _span(self, size: str, expression: str, wanted: _Wanted) -> str:
        value = "None" if wanted is None else self._assign(expression)
        self.line(f"at += {size}")
        return value

    def _long(self, wanted: _Wanted) -> str:
        if wanted is None:
            self.line("while data[at] > 127: at += 1")
            self.line("at += 1")
            return "None"
        zigzag = self._varint(9)
        return self._assign(f"~({zigzag} >> 1) if {zigzag} & 1 else {zigzag} >> 1")

    def _size(self) -> str:
        """A length, a count or an index. One that is negative or huge is left to fastavro."""
        zigzag = self._varint(3)
        self.line(f"if {zigzag} & 1: raise ValueError")
        self.line(f"{zigzag} >>= 1")
        return zigzag

    def _varint(self, max_bytes: int) -> str:
        """Seven bits a byte, the lowest first. Taking 1 from a byte clears the last one's flag."""
        value = self._assign("data[at]")
        self.line(f"if {value} < 128: at += 1")
        for done in range(1, max_bytes):
            self.line(f"elif (byte := data[at + {done}]) < 128:")
            earlier = (f"(data[at + {one}] - 1) * {128**one}" for one in range(1, done))
            self.line(f" {value} += {' + '.join([*earlier, f'(byte - 1) * {128**done}'])}")
            self.line(f" at += {done + 1}")
        self.line("else: raise ValueError")
        return value

    def _assign(self, expression: str) -> str:
        name = self._name()
        self.line(f"{name} = {expression}")
        return name

    def _constant(self, value: Any) -> str:
        name = self._name()
        self.constants[name] = value
        return name

    def _name(self) -> str:
        return f"value_{next(self._numbers)}"
