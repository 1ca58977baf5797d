"""What an audit found, as a table, CSV or JSON, and its exit status."""

import sys
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import orjson

from rules.decimals import plain
from rules.errors import InputError
from streams.analysis.audit import HELD, Findings, Gap
from streams.analysis.provenance import step_words
from streams.cli.terminal import counted, print_table, printable, say
from streams.files.books import BookRow
from streams.files.csv_output import write_csv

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
_MONTHS_SHOWN = 12


def report(
    findings: Mapping[str, Findings], books: Mapping[str, list[BookRow]], output_format: str
) -> int:
    unchecked = [name for name, found in findings.items() if not found.judged]
    if len(unchecked) == len(findings):
        raise InputError(_verdict(unchecked[0], findings[unchecked[0]]))
    gaps = [row for name, found in findings.items() for row in _rows(name, found)]
    if output_format == "json":
        document = {name: _document(name, found) for name, found in findings.items()}
        print(orjson.dumps(document, default=plain).decode())
    elif output_format == "csv":
        write_csv(sys.stdout, _COLUMNS, gaps)
    elif gaps:
        shown = (
            (name, expiry, plain(strike), first, last, days, listed or "never", f"{rule}: {why}")
            for name, expiry, strike, first, last, days, listed, _, rule, why in gaps
        )
        print_table(_HEADING, shown)
        print()
    sys.stdout.flush()
    for name, found in findings.items():
        for line in (_verdict(name, found), *_notes(found, books[name])):
            if output_format == "table":
                print(printable(line))
            else:
                say(line)
    return 1 if gaps else 2 if unchecked else 0


def _rows(contract: str, found: Findings) -> Iterator[tuple[Any, ...]]:
    for key, gap in sorted(found.gaps.items()):
        days = (gap.first_day, gap.last_day, gap.days, gap.listed_on)
        yield contract, *key, *days, gap.series.reason, gap.series.rule, _why(gap)


def _why(gap: Gap) -> str:
    why = gap.series.why
    if "threshold" in why:
        extreme = gap.series.reason.removeprefix("breach_")
        return f"the {extreme} of {why['extreme']} passed {why['threshold']}"
    return f"{step_words(why['step'], why['scale'])}, at {why['reference']}"


def _document(contract: str, found: Findings) -> dict[str, Any]:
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


def _verdict(contract: str, found: Findings) -> str:
    causes = ", ".join(f"{count:,} {cause}" for cause, count in found.unjudged.most_common())
    unjudged = f"{counted(found.unjudged.total(), 'day')} could not be judged"
    unjudged += f" ({causes})" if causes else ""
    if not found.judged:
        cause = unjudged if causes else "no price is of a day on which the book's expiries traded"
        return f"{contract}: nothing was checked: {cause}"
    missing = f"{counted(len(found.gaps), 'strike')} missing" if found.gaps else "none missing"
    return (
        f"{contract}: whole on {found.whole:,} of {counted(len(found.judged), 'day')}, "
        f"{found.judged[0]} to {found.judged[-1]}; {missing}; {unjudged}"
    )


def _notes(found: Findings, rows: list[BookRow]) -> Iterator[str]:
    if not found.judged:
        return
    if found.unjudged[HELD]:
        yield "  If the jump that held them is real, give --accept-jumps."
    if days := found.without_forward:
        yield (
            f"  Centred on the index for want of a forward: {_months(days)}, "
            f"on up to {counted(max(days.values()), 'day')}."
        )
    if days := found.unpriced_expiries:
        yield (
            f"  Left out for want of a price: {_months(days)}, "
            f"on up to {counted(max(days.values()), 'day')}."
        )
    if idle := {row.expiry for row in rows} - found.judged_expiries.keys():
        yield f"  In the book, but judged on no day: {_months(idle)}."
    if absent := found.not_in_book:
        yield f"  Open under the policy but not in the book, so not judged: {_months(absent)}."
    if undated := sum(row.listed_on is None for row in rows):
        yield f"  With no listing date, so taken as always listed: {counted(undated, 'strike')}."


def _months(months: Collection[str]) -> str:
    more = len(months) - _MONTHS_SHOWN
    return ", ".join(sorted(months)[:_MONTHS_SHOWN]) + (f" and {more} more" if more > 0 else "")
