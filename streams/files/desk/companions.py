"""The options for a book or rulings that are read beside a file of prices."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from rules.errors import InputError
from streams.files.options import BOOK_ROLES, ReadOptions
from streams.files.sources.opening import Input, opened

_T = TypeVar("_T")
_ADVISED_FLAG = re.compile(r"(?<!\S)--(date-order|decimal-mark|encoding|sheet|zone|column)\b")


def read_companion(
    read: Callable[[Input, ReadOptions], _T],
    given: Input,
    own: ReadOptions,
    shared: ReadOptions,
    prefix: str,
) -> _T:
    """`own` are the options whose flags start with `prefix`, such as `--book-sheet`.

    A `shared` option may be meant for the prices, so it is used only where this file cannot be
    read without it. Errors advise this file's own flags.
    """
    columns = {role: name for role, name in shared.columns.items() if role in BOOK_ROLES}
    options = replace(
        own, columns={**columns, **own.columns}, encoding=own.encoding or shared.encoding
    )
    with opened(given) as source:  # once, as it may be a pipe
        while True:
            try:
                return read(source, options)
            except InputError as error:
                advised = {flag.replace("-", "_") for flag in _ADVISED_FLAG.findall(str(error))}
                lent: dict[str, Any] = {
                    key: getattr(shared, key)
                    for key in advised - {"column"}
                    if getattr(shared, key) and not getattr(options, key)
                }
                if not lent:
                    raise InputError(_ADVISED_FLAG.sub(rf"{prefix}\1", str(error))) from None
                options = replace(options, **lent)
