"""How options are declared, and those for the contracts and the rulebook."""

import functools
from collections.abc import Callable
from datetime import timedelta
from inspect import getfullargspec, signature
from pathlib import Path
from typing import Any, cast

import click

from rules.errors import InputError, quoted
from rules.values.decimals import parse_price
from rules.values.expiry import parse_expiry
from rules.values.months import parse_month
from streams.cli.output.logs import LEVELS, start_logging
from streams.files.options import parse_date
from streams.replay.choice import ContractChoice, TermsFiles

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(flag: str, *name: str, **settings: Any) -> Decorator:
    variable = "STRIKELINE_" + flag.removeprefix("--").upper().replace("-", "_")
    return click.option(flag, *name, envvar=variable, show_default=True, **settings)


def bundle(name: str | None, build: Callable[..., Any], *options: Decorator) -> Decorator:
    """Options whose values go to `build`. The command gets the result, as `name`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def invoke(*args: Any, **values: Any) -> Any:
            built = build(**{key: values.pop(key) for key in keys if key in values})
            return command(*args, **values, **({name: built} if name else {}))

        decorated: Any = invoke
        earlier = len(getattr(invoke, "__click_params__", ()))
        for add in reversed(options):
            decorated = add(decorated)
        # A `build` of any keywords takes just these options, and any other takes what it names.
        takes_any = getfullargspec(build).varkw is not None
        own = [parameter.name for parameter in decorated.__click_params__[earlier:]]
        keys = own if takes_any else list(signature(build).parameters)
        return cast(Callable[..., Any], decorated)

    return decorate


class Parsed(click.ParamType):
    """A value read by one of our own parsers, which words its own error."""

    def __init__(self, name: str, parse: Callable[[Any, str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        is_option = isinstance(param, click.Option)
        return self._parse(value, param.opts[0] if param and is_option else self.name)


def _parse_seconds(value: Any, name: str) -> timedelta:
    try:
        if 0 <= float(value) <= 86_400:
            return timedelta(seconds=float(value))
    except ValueError:
        pass
    raise InputError(f"{name} {quoted(value)} is not a number of seconds from 0 to 86400")


def date_or(*words: str, name: str, wanted: str) -> Parsed:
    def parse(value: Any, flag: str) -> Any:
        try:
            return value if value in words else parse_date(value, flag)
        except InputError:
            raise InputError(f"{flag} {quoted(value)} is not {wanted}") from None

    return Parsed(name, parse)


DATE = Parsed("date", parse_date)
MONTH = Parsed("month", parse_month)
EXPIRY = Parsed("expiry", parse_expiry)
PRICE = Parsed("price", parse_price)
SECONDS = Parsed("seconds", _parse_seconds)
FILE = click.Path(dir_okay=False, path_type=Path)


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
