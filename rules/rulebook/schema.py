"""What all validated documents share: strict keys, exact numbers and one-line errors."""

import tomllib
from datetime import date, time
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, TypeGuard, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from rules.errors import InputError, quoted, require_version, unknown
from rules.rulebook.calendar import require_covered
from rules.values.decimals import parse_decimal, parse_price, plain
from rules.values.expiry import Expiry, parse_expiry
from rules.values.months import parse_month

NAME_RULE = "should be 1 to 100 printable characters"


def is_name(given: object) -> TypeGuard[str]:
    return isinstance(given, str) and given.isprintable() and 0 < len(given) <= 100


def _require_name(given: object) -> str:
    if type(given) is int:
        raise InputError(f"{quoted(given)[1:-1]} should be text, in quotes")
    if not is_name(given):
        raise InputError(f"{quoted(given)} {NAME_RULE}")
    return given


def _spelled_as_time(given: Any) -> Any:
    if not isinstance(given, str | time):
        raise InputError(f"{quoted(given)} should be a time such as 16:30:00")
    return given


def _without_zone(moment: time) -> time:
    if moment.tzinfo:
        raise InputError(f"{moment} should have no zone: times are the venue's")
    return moment


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


TABLE_OR_LIST = BeforeValidator(_as_list)
_AS_TEXT = PlainSerializer(plain, when_used="json")
Number = Annotated[Decimal, BeforeValidator(lambda given: parse_decimal(given, "value")), _AS_TEXT]
Positive = Annotated[Decimal, BeforeValidator(lambda given: parse_price(given, "value")), _AS_TEXT]
Name = Annotated[str, BeforeValidator(_require_name)]
Month = Annotated[str, BeforeValidator(lambda given: parse_month(given, "value"))]
ExpiryName = Annotated[
    Expiry,
    PlainValidator(lambda given: parse_expiry(given, "value"), json_schema_input_type=str),
    PlainSerializer(str, return_type=str),
]
LocalTime = Annotated[time, BeforeValidator(_spelled_as_time), AfterValidator(_without_zone)]
SessionDate = Annotated[date, AfterValidator(require_covered)]


class Entry(BaseModel):
    """A table of named values. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            keys = _keys_of(cls)
            for key in given:
                if key not in keys:
                    raise InputError(unknown("key", str(key), keys))
        return given

    def document(self) -> dict[str, Any]:
        """The entry as JSON data that `validated` reads back."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)

    def without(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.document().items() if key not in keys}


@cache
def _keys_of(model: type[Entry]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in model.model_fields.items())


_E = TypeVar("_E", bound=Entry)

# By the first word of pydantic's type of error.
_EXPECTED = {
    "model": "a table",
    "dict": "a table",
    "tuple": "a list",
    "date": "a date such as 2010-03-08",
    "time": "a time such as 16:30:00",
}


def parse_toml(text: str, source: str, newest_version: int) -> tuple[dict[str, Any], int]:
    """Read a settings file and its format version, which is 1 if it names none."""
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"), parse_float=_exact)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{source}: a value has too many digits or too much nesting") from None
    version = document.pop("version", 1)
    require_version(source, version, newest_version)
    return document, version


def _exact(spelled: str) -> Decimal | str:
    """A vast exponent stays text, so that it is refused with its key."""
    exponent = spelled.lower().partition("e")[2]
    return Decimal(spelled) if len(exponent) <= len("-999") else spelled


def validated(model: type[_E], document: object, place: str | None = None, *keys: str) -> _E:
    """`keys` lead to the document, if it is a table within a file."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problem = _describe(error.errors()[0], keys)
        raise InputError(f"{place}: {problem}" if place else problem) from None


def _describe(error: ErrorDetails, within: tuple[str, ...]) -> str:
    path = [*within, *error["loc"]]
    if error["type"] == "missing" and isinstance(position := path[-1], int):
        path.pop()
        problem = f"item {position + 1} of the list is missing"
    elif error["type"] == "missing":
        problem = f"the key {quoted(path.pop())} is missing"
    elif error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    elif expected := _EXPECTED.get(error["type"].partition("_")[0]):
        problem = f"{quoted(error['input'])} should be {expected}"
    elif error["type"] in ("too_short", "too_long"):
        problem = error["msg"].replace("Tuple", "the list").replace("Dictionary", "the table")
        problem = problem.replace(" after validation", "")
    else:
        expected = error["msg"].removeprefix("Input ").removeprefix("String ")
        problem = f"{quoted(error['input'])} {expected}"
    steps = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path)
    keys = "".join(steps).removesuffix(".[key]")
    return f"{quoted(keys[1:], 200)[1:-1]}: {problem}" if keys else problem
