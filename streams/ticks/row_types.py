"""Builds the msgspec type that takes just the wanted fields from a message, and skips the rest."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, NewType

import msgspec

Steps = tuple[str, ...]
# A time in text, which msgspec can also read as a datetime.
TimeText = NewType("TimeText", str)


class RowType:
    """The fields of one JSON object: those that it must have, and those that it must lack."""

    def __init__(self) -> None:
        self._fields: dict[str, Any] = {}  # a type, None if it must be absent, or a RowType
        self._is_required = False
        self._optional: set[str] = set()

    def description(self) -> list[Any]:
        """Equal for two types that take the same rows, as they now are."""
        fields = self._fields.items()
        return [(k, v.description() if isinstance(v, RowType) else v) for k, v in fields]

    def forbid(self, steps: Steps) -> None:
        self.add(steps, None, is_required=False)

    def add(self, steps: Steps, cell_type: Any, *, is_required: bool = True) -> str:
        """Returns the attributes that lead to this field in a row, joined by dots."""
        row, attributes = self, []
        for depth, step in enumerate(steps, 1):
            row._is_required |= is_required
            found = row._fields.setdefault(step, cell_type if depth == len(steps) else RowType())
            attributes.append(_attribute(list(row._fields).index(step)))
            if depth < len(steps) and isinstance(found, RowType):
                row = found
            elif depth < len(steps) or found != cell_type:
                raise ValueError("one field is wanted with two types")
        if not is_required:
            row._optional.add(steps[-1])
        return ".".join(attributes)

    def build(self, time_text: type) -> Any:
        """Raises ValueError for a name with a quote or a backslash, which msgspec forbids."""
        fields: list[Any] = []
        for number, (name, found) in enumerate(self._fields.items()):
            cell_type, is_optional = (
                time_text if found is TimeText else found,
                name in self._optional,
            )
            if isinstance(found, RowType):
                cell_type, is_optional = found.build(time_text), not found._is_required
                cell_type = cell_type | None if is_optional else cell_type
            default = None if is_optional else msgspec.NODEFAULT
            fields.append(
                (_attribute(number), cell_type, msgspec.field(default=default, name=name))
            )
        return msgspec.defstruct("Row", fields, kw_only=True, gc=False)


def name_fields(row_class: type, fields: Mapping[str, Any]) -> None:
    """Give a class an attribute for each name: by a path that `add` returned, by a function of the
    row, or None. A field of the row itself is then as quick to reach by either name."""
    for name, field in fields.items():
        if isinstance(field, str) and "." not in field:
            setattr(row_class, name, getattr(row_class, field))
        else:
            getter = attrgetter(field) if isinstance(field, str) else field
            setattr(row_class, name, getter and property(getter))


def _attribute(number: int) -> str:
    return f"field_{number}"
