"""What an audit found, as a table, CSV or JSON, and its exit status."""

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import orjson

from rules.errors import InputError
from rules.values.decimals import plain
from streams.analysis.audit import HELD, AuditFindings, MissingStrike
from streams.analysis.provenance import step_words
from streams.cli.output.terminal import print_table, printable, say
from streams.files.csv_output import write_csv
from streams.files.desk.books import BookRow
from streams.wording import counted

_COLUMNS = (
    "contract",
    "expiry",
    "strike",
    "first_missing",
    "last_missing",
    "days",
    "listed_on",
    "reason",
    "rule",
    "why",
)
_HEADING = (
    "contract",
    "expiry",
    "strike",
    "missing from",
    "to",
    "days",
    "listed on",
    "required by",
)
_EXPIRIES_SHOWN = 12


def report(
    findings: Mapping[str, AuditFindings],
    books: Mapping[str, Sequence[BookRow]],
    output_format: str,
) -> int:
    unchecked = [name for name, found in findings.items() if not found.judged]
    if len(unchecked) == len(findings):
        raise InputError(_verdict(unchecked[0], findings[unchecked[0]]))
    rows = [row for name, found in findings.items() for row in _rows(name, found)]
    if output_format == "json":
        document = {name: _document(name, found) for name, found in findings.items()}
        print(orjson.dumps(document, default=plain).decode())
    elif output_format == "csv":
        write_csv(sys.stdout, _COLUMNS, rows)
    elif rows:
        shown = (
            (name, expiry, plain(strike), first, last, days, listed or "never", _cited(rule, why))
            for name, expiry, strike, first, last, days, listed, _, rule, why in rows
        )
        print_table(_HEADING, shown)
        print()
    for name, found in findings.items():
        print_verdicts([_verdict(name, found), *_notes(found, books[name])], output_format)
    return 1 if rows else 2 if unchecked else 0


def print_verdicts(lines: Iterable[str], output_format: str) -> None:
    """Below a table, or on standard error if the output is for a program."""
    sys.stdout.flush()
    for line in lines:
        if output_format == "table":
            print(printable(line))
        else:
            say(line)


def _cited(rule: str | None, why: str) -> str:
    return f"{rule}: {why}" if rule else why


def _rows(contract: str, found: AuditFindings) -> Iterator[tuple[Any, ...]]:
    for key, missing in sorted(found.missing.items()):
        days = (missing.first_day, missing.last_day, missing.days, missing.listed_on)
        yield contract, *key, *days, missing.series.reason, missing.series.rule, _why(missing)


def _why(missing: MissingStrike) -> str:
    why = missing.series.why
    if "below" in why:
        return f"no strike between {why['below']} and {why['above']}, at {why['reference']}"
    if "threshold" in why:
        extreme = "high" if Decimal(why["extreme"]) > Decimal(why["threshold"]) else "low"
        return f"the {extreme} of {why['extreme']} passed {why['threshold']}"
    return f"{step_words(why['step'], why['scale'])}, at {why['reference']}"


def _document(contract: str, found: AuditFindings) -> dict[str, Any]:
    return {
        "days_judged": len(found.judged),
        "days_whole": found.whole,
        "days_not_judged": {cause.replace(" ", "_"): n for cause, n in found.unjudged.items()},
        "first_day": min(found.judged, default=None),
        "last_day": max(found.judged, default=None),
        "days_judged_by_expiry": found.judged_expiries,
        "days_without_price_by_expiry": found.unpriced_expiries,
        "days_without_forward_by_expiry": found.without_forward,
        "expiries_not_in_book": found.not_in_book,
        "missing": [dict(zip(_COLUMNS, row, strict=True)) for row in _rows(contract, found)],
    }


def _verdict(contract: str, found: AuditFindings) -> str:
    causes = ", ".join(f"{count:,} {cause}" for cause, count in found.unjudged.most_common())
    unjudged = f"{counted(found.unjudged.total(), 'day')} could not be judged"
    unjudged += f" ({causes})" if causes else ""
    if not found.judged:
        cause = unjudged if causes else "no price is of a day on which the book's expiries traded"
        return f"{contract}: nothing was checked: {cause}"
    missing = (
        f"{counted(len(found.missing), 'strike')} missing" if found.missing else "none missing"
    )
    return (
        f"{contract}: whole on {found.whole:,} of {counted(len(found.judged), 'day')}, "
        f"{found.judged[0]} to {found.judged[-1]}; {missing}; {unjudged}"
    )


def _notes(found: AuditFindings, rows: Sequence[BookRow]) -> Iterator[str]:
    if not found.judged:
        return
    if found.unjudged[HELD]:
        yield "  If the jump that held them is real, give --accept-jumps."
    if days := found.without_forward:
        yield (
            f"  Centred on the index for want of a forward: {some_expiries(days)}, "
            f"on up to {counted(max(days.values()), 'day')}."
        )
    if days := found.unpriced_expiries:
        yield (
            f"  Left out for want of a price: {some_expiries(days)}, "
            f"on up to {counted(max(days.values()), 'day')}."
        )
    if idle := {row.expiry for row in rows} - found.judged_expiries.keys():
        yield f"  In the book, but judged on no day: {some_expiries(idle)}."
    if absent := found.not_in_book:
        shown = some_expiries(absent)
        yield f"  Open under the policy but not in the book, so not judged: {shown}."
    if undated := sum(row.listed_on is None for row in rows):
        yield f"  With no listing date, so taken as always listed: {counted(undated, 'strike')}."


def some_expiries(expiries: Collection[str]) -> str:
    more = len(expiries) - _EXPIRIES_SHOWN
    return ", ".join(sorted(expiries)[:_EXPIRIES_SHOWN]) + (f" and {more} more" if more > 0 else "")
