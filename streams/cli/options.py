"""How options are declared, and those for the contracts and the rulebook."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from inspect import signature
from pathlib import Path
from typing import Any

import click

from rules.contracts import Contracts, load_contracts
from rules.decimals import parse_price
from rules.errors import InputError, quoted, unknown
from rules.months import parse_month
from rules.rulebook import Rulebook, load_rulebook
from streams.cli.logs import LEVELS, start_logging

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(flag: str, *name: str, **settings: Any) -> Decorator:
    variable = "STRIKELINE_" + flag.removeprefix("--").upper().replace("-", "_")
    return click.option(flag, *name, envvar=variable, show_default=True, **settings)


def bundle(name: str | None, build: Callable[..., Any], *options: Decorator) -> Decorator:
    """Options whose values go to `build`. The command gets the result, as `name`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def invoke(*args: Any, **values: Any) -> Any:
            built = build(**{key: values.pop(key) for key in signature(build).parameters})
            return command(*args, **values, **({name: built} if name else {}))

        decorated: Callable[..., Any] = invoke
        for add in reversed(options):
            decorated = add(decorated)
        return decorated

    return decorate


class Parsed(click.ParamType):
    """A value read by one of our own parsers, which words its own error."""

    def __init__(self, name: str, parse: Callable[[Any, str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._parse(value, param.opts[0] if param else self.name)


def _parse_date(value: object, name: str) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            return date.fromisoformat(str(value))
    except ValueError:
        pass
    raise InputError(f"{name} {quoted(value)} is not a date such as 2010-03-22")


def _parse_seconds(value: Any, name: str) -> timedelta:
    try:
        if 0 <= float(value) <= 86_400:
            return timedelta(seconds=float(value))
    except ValueError:
        pass
    raise InputError(f"{name} {quoted(value)} is not a number of seconds from 0 to 86400")


DATE = Parsed("date", _parse_date)
MONTH = Parsed("month", parse_month)
PRICE = Parsed("price", parse_price)
SECONDS = Parsed("seconds", _parse_seconds)
FILE = click.Path(dir_okay=False, path_type=Path)


def read_text(path: Path) -> str:
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} line {line}: the text is not UTF-8; save it as UTF-8") from None


@dataclass(frozen=True)
class TermsFiles:
    """The user's contracts file and rulebook, where given."""

    contracts_file: Path | None = None
    rulebook_file: Path | None = None
    recorded: Contracts | None = None  # a live service's, which stand in for both

    def rulebook(self) -> Rulebook:
        path = self.rulebook_file
        return load_rulebook(read_text(path), str(path)) if path else load_rulebook()

    def contracts(self) -> Contracts:
        if self.recorded:
            return self.recorded
        path, rulebook = self.contracts_file, self.rulebook()
        if path is None:
            return load_contracts(rulebook)
        return load_contracts(rulebook, read_text(path), str(path))


def under_policy(contracts: Contracts, policy: str | None) -> Contracts:
    """The contracts with one policy in force at every date."""
    if policy is None:
        return contracts
    known = {name for terms in contracts.values() for name in terms.product.policies}
    if policy not in known:
        raise InputError(unknown("--policy", policy, known))
    entries = {name: entry.document() for name, entry in contracts.entries.items()}
    return Contracts(contracts.rulebook.with_policy_throughout(policy), entries, "--policy")


@dataclass(frozen=True)
class ContractChoice:
    """The contracts that a command is about: those named, one defined on the spot, or all."""

    terms: TermsFiles
    names: tuple[str, ...] = ()
    product: str | None = None

    def contracts(self) -> Contracts:
        defined = self.terms.contracts()
        entries = {name: entry.document() for name, entry in defined.entries.items()}
        if self.product is not None:
            if self.product not in defined.rulebook.products:
                raise InputError(unknown("--product", self.product, defined.rulebook.products))
            names = self.names or (self.product.upper(),)
            chosen = {name: self._defined_here(name, entries.get(name)) for name in names}
            return Contracts(defined.rulebook, chosen, "--contract")
        for name in self.names:
            if name not in entries:
                problem = unknown("--contract", name, entries)
                raise InputError(f"{problem} (--product or --contracts defines another)")
        chosen = {name: entries[name] for name in self.names or entries}
        return Contracts(defined.rulebook, chosen, "--contract")

    def _defined_here(self, name: str, entry: dict[str, Any] | None) -> dict[str, Any]:
        if entry and entry["product"] == self.product:
            return entry
        if entry and self.terms.contracts_file:
            raise InputError(
                f"{self.terms.contracts_file}: {name} has product {quoted(entry['product'])}, "
                f"not {quoted(self.product)}; drop --product, or give --contract another name"
            )
        return {"product": self.product, "underlying": entry["underlying"] if entry else name}


terms_options = bundle(
    "terms",
    lambda contracts_file, rulebook_file: TermsFiles(contracts_file, rulebook_file),
    option(
        "--contracts",
        "contracts_file",
        type=FILE,
        help="A contracts file, in place of the built-in examples.",
    ),
    option("--rulebook", "rulebook_file", type=FILE, help="Additions to the built-in rulebook."),
)

choice_options = bundle(
    "choice",
    ContractChoice,
    option("--contract", "names", multiple=True, metavar="NAME", help="Only this one. Repeatable."),
    option("--product", metavar="NAME", help="The product of a contract that no file defines."),
    terms_options,
)

policy_option = option(
    "--policy", metavar="NAME", help="Apply this policy, such as 2010, at every date."
)

grace_option = option(
    "--close-grace",
    "grace",
    type=SECONDS,
    default="60",
    help="How long after the close a session waits for its last ticks.",
)

log_options = bundle(
    None,
    start_logging,
    option("--log-level", type=click.Choice(LEVELS), default="info"),
    option("--log-format", type=click.Choice(["text", "json"]), default="text"),
)


def format_option(*formats: str) -> Decorator:
    return option("--format", "output_format", type=click.Choice(formats), default=formats[0])
