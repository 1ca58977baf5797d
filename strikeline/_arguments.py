"""Arguments that several functions take."""

import os
from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path

from streams.files.options import parse_date
from streams.replay.choice import ContractChoice, TermsFiles

FilePath = str | os.PathLike[str]
Names = str | Iterable[str] | None
Day = date | str


def names_of(given: Names) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def day_of(given: Day, name: str) -> date:
    return given.date() if isinstance(given, datetime) else parse_date(given, name)


def choice_of(
    contract: Names, product: str | None, contracts: FilePath | None, rulebook: FilePath | None
) -> ContractChoice:
    files = TermsFiles(Path(contracts) if contracts else None, Path(rulebook) if rulebook else None)
    return ContractChoice(files, names_of(contract), product)
