"""What an audit found, as a table, CSV or JSON, and its exit status."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from rules.errors import InputError
from rules.values.decimals import plain
from streams.analysis.missing_strikes import BookFindings
from streams.analysis.provenance import ladder_words, step_words
from streams.analysis.record_differences import EXTRA, MISSING, RecordFindings
from streams.cli.output.terminal import print_csv, print_json, print_table, printable, say
from streams.files.desk.books import BookRow
from streams.wording import counted

Row = Sequence[Any]

_MISSING_COLUMNS = (
    *("contract", "expiry", "strike", "first_missing", "last_missing"),
    *("days", "listed_on", "reason", "rule", "why"),
)
_MISSING_HEADING = (*_MISSING_COLUMNS[:3], "missing from", "to", "days", "listed on", "required by")
_DIFFERENCE_COLUMNS = ("contract", "expiry", "strike", "difference", "record", "replay", "reason")
_EXPIRIES_SHOWN = 12


class _Result(NamedTuple):
    """One contract's. `rows` are its faults, and `lines` its verdict and notes."""

    is_checked: bool
    rows: list[Row]
    document: dict[str, Any]
    lines: list[str]


def report_books(
    findings: Mapping[str, BookFindings],
    books: Mapping[str, Sequence[BookRow]],
    output_format: str,
) -> int:
    def shown(row: Row) -> Row:
        *start, listed_on, _, rule, why = row
        return *start, listed_on or "never", f"{rule}: {why}" if rule else why

    results = {name: _book_result(name, found, books[name]) for name, found in findings.items()}
    return _report(results, _MISSING_COLUMNS, _MISSING_HEADING, shown, output_format)


def report_records(findings: Mapping[str, RecordFindings], output_format: str) -> int:
    results = {name: _record_result(name, found) for name, found in findings.items()}
    return _report(results, _DIFFERENCE_COLUMNS, _DIFFERENCE_COLUMNS, tuple, output_format)


def _report(
    results: Mapping[str, _Result],
    columns: Sequence[str],
    heading: Sequence[str],
    shown: Callable[[Row], Row],
    output_format: str,
) -> int:
    unchecked = [result for result in results.values() if not result.is_checked]
    if len(unchecked) == len(results):
        raise InputError(" ".join(unchecked[0].lines))
    rows = [row for result in results.values() for row in result.rows]
    if output_format == "json":
        print_json({name: result.document for name, result in results.items()})
    elif output_format == "csv":
        print_csv(columns, rows)
    elif rows:
        print_table(heading, ([*map(_cell, shown(row))] for row in rows))
        print()
    for verdict, *notes in (result.lines for result in results.values()):
        for line in (verdict, *(f"  {note}" for note in notes)):
            if output_format == "table":
                print(printable(line))
            else:
                say(line)
    return 1 if rows else 2 if unchecked else 0


def _book_result(contract: str, found: BookFindings, book: Sequence[BookRow]) -> _Result:
    rows: list[Row] = []
    for key, lack in sorted(found.missing.items()):
        days, series = (lack.first_day, lack.last_day, lack.days, lack.listed_on), lack.series
        rows.append((contract, *key, *days, series.reason, series.rule, _why(series.why)))
    document = vars(found) | {"missing": _named(_MISSING_COLUMNS, rows)}
    return _Result(bool(found.days_judged), rows, document, [*_book_lines(contract, found, book)])


def _why(why: Mapping[str, Any]) -> str:
    if "below" in why:
        return f"no strike between {why['below']} and {why['above']}, at {why['reference']}"
    if "threshold" in why:
        extreme = "high" if Decimal(why["extreme"]) > Decimal(why["threshold"]) else "low"
        return f"the {extreme} of {why['extreme']} passed {why['threshold']}"
    ladder = f", in the {ladder_words(why['ladder'])}" if "ladder" in why else ""
    return f"{step_words(why['step'], why['scale'])}, at {why['reference']}{ladder}"


def _book_lines(contract: str, found: BookFindings, book: Sequence[BookRow]) -> Iterator[str]:
    by_cause = found.days_not_judged
    causes = ", ".join(f"{count:,} {_words(cause)}" for cause, count in by_cause.most_common())
    unjudged = f"{counted(by_cause.total(), 'day')} could not be judged"
    unjudged += f" ({causes})" if causes else ""
    if not found.days_judged:
        cause = unjudged if causes else "no price is of a day on which the book's expiries traded"
        yield f"{contract}: nothing was checked: {cause}"
        return
    missing = counted(len(found.missing), "strike") if found.missing else "none"
    yield (
        f"{contract}: whole on {found.days_whole:,} of {counted(found.days_judged, 'day')}, "
        f"{found.first_day} to {found.last_day}; {missing} missing; {unjudged}"
    )
    if by_cause["held"]:
        yield "If the jump that held them is real, give --accept-jumps."
    for start, days in (
        ("Centred on the index for want of a forward", found.days_without_forward_by_expiry),
        ("Left out for want of a price", found.days_without_price_by_expiry),
    ):
        if days:
            yield f"{start}: {_some(days)}, on up to {counted(max(days.values()), 'day')}."
    if idle := {row.expiry for row in book} - found.days_judged_by_expiry.keys():
        yield f"In the book, but judged on no day: {_some(idle)}."
    if absent := found.expiries_not_in_book:
        yield f"Open under the policy but not in the book, so not judged: {_some(absent)}."
    if undated := sum(row.listed_on is None for row in book):
        yield f"With no listing date, so taken as always listed: {counted(undated, 'strike')}."


def _record_result(contract: str, found: RecordFindings) -> _Result:
    rows: list[Row] = [(contract, *difference) for difference in found.differences]
    is_checked = bool(found.series_judged or rows)
    document = vars(found) | {
        "expiries_not_in_record": sorted(chain(*found.expiries_not_in_record)),
        "differences": _named(_DIFFERENCE_COLUMNS, rows),
    }
    kinds = Counter(difference.kind for difference in found.differences)
    verdict = (
        f"{found.series_matched:,} of {counted(found.series_judged, 'recorded strike')} matched, "
        f"{found.first_day} to {found.last_day}; {kinds.pop(MISSING, 0):,} missing from the "
        f"replay, {kinds.pop(EXTRA, 0):,} extra in it"
        + "".join(f", {count:,} with another {_words(kind)}" for kind, count in kinds.items())
    )
    if not is_checked:
        document |= {"first_day": None, "last_day": None}
        verdict = "nothing was checked: the prices cover no listing of the record."
    return _Result(is_checked, rows, document, [f"{contract}: {verdict}", *_record_notes(found)])


def _record_notes(found: RecordFindings) -> Iterator[str]:
    if details := [_words(name) for name, count in found.details_compared.items() if count]:
        count = found.series_adjusted
        adjusted = f" {count:,} of the series were adjusted." if count else ""
        yield f"Also compared: {', '.join(details)}.{adjusted}"
    if closes := found.closes_not_ok:
        day = min(closes)
        yield f"Not ok: {counted(len(closes), 'close')}, first the one for {day} ({closes[day]})."
    if undated := found.series_undated:
        yield f"With no listing date, so matched on any day: {counted(undated, 'strike')}."
    if count := found.recorded_on_other_days:
        yield f"Recorded on other days, so not judged: {counted(count, 'strike')}."
    if count := found.replayed_on_other_days:
        yield (
            f"Listed by the replay on other days, so not judged: {counted(count, 'strike')}. "
            "--from and --to set the days."
        )
    if expiries := found.expiries_opened_before_prices:
        mend = "--book gives the strikes that they had"
        yield f"Opened before the prices start, so not judged: {_some(expiries)}. {mend}."
    beyond, of_other_kinds = found.expiries_not_in_record
    if beyond:
        yield f"Before or after the record's expiries, so not judged: {_some(beyond)}."
    if of_other_kinds:
        yield f"The record has no expiry of their kind, so not judged: {_some(of_other_kinds)}."


def _named(columns: Sequence[str], rows: Sequence[Row]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _cell(value: object) -> object:
    return plain(value) if isinstance(value, Decimal) else value or "-"


def _words(name: str) -> str:
    return name.replace("_", " ")


def _some(expiries: Collection[str]) -> str:
    more = len(expiries) - _EXPIRIES_SHOWN
    return ", ".join(sorted(expiries)[:_EXPIRIES_SHOWN]) + (f" and {more} more" if more > 0 else "")
