"""How a replay differs from a listing record, as a table, CSV or JSON, and its exit status."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import orjson

from rules.errors import InputError
from rules.values.decimals import plain
from streams.analysis.audit_record import EXTRA, MISSING, Difference, RecordFindings
from streams.cli.output.audit_report import print_verdicts, some_expiries
from streams.cli.output.terminal import print_table
from streams.files.csv_output import write_csv
from streams.wording import counted

_COLUMNS = ("contract", "expiry", "strike", "difference", "record", "replay", "reason")


def report_record(findings: Mapping[str, RecordFindings], output_format: str) -> int:
    unchecked = [name for name, found in findings.items() if not _is_checked(found)]
    if len(unchecked) == len(findings):
        raise InputError(" ".join(map(str.strip, _lines(unchecked[0], findings[unchecked[0]]))))
    rows = [(name, *each) for name, found in findings.items() for each in found.differences]
    if output_format == "json":
        document = {name: _document(name, found) for name, found in findings.items()}
        print(orjson.dumps(document, default=plain).decode())
    elif output_format == "csv":
        write_csv(sys.stdout, _COLUMNS, rows)
    elif rows:
        print_table(_COLUMNS, ([*map(_shown, row)] for row in rows))
        print()
    print_verdicts((line for each in findings.items() for line in _lines(*each)), output_format)
    return 1 if rows else 2 if unchecked else 0


def _is_checked(found: RecordFindings) -> bool:
    return bool(found.judged or found.differences)


def _shown(value: object) -> object:
    return plain(value) if isinstance(value, Decimal) else value or "-"


def _document(contract: str, found: RecordFindings) -> dict[str, Any]:
    def entry(difference: Difference) -> dict[str, Any]:
        return dict(zip(_COLUMNS, (contract, *difference), strict=True))

    return {
        "first_day": found.first_day if _is_checked(found) else None,
        "last_day": found.last_day if _is_checked(found) else None,
        "series_judged": found.judged,
        "series_matched": found.matched,
        "series_adjusted": found.adjusted,
        "series_undated": found.undated,
        "details_compared": found.details,
        "closes_not_ok": {str(day): status for day, status in found.closes_not_ok.items()},
        "recorded_on_other_days": found.record_outside_days,
        "replayed_on_other_days": found.replay_outside_days,
        "expiries_opened_before_prices": found.opened_before_prices,
        "expiries_not_in_record": found.not_in_record,
        "differences": [*map(entry, found.differences)],
    }


def _lines(contract: str, found: RecordFindings) -> Iterator[str]:
    if _is_checked(found):
        kinds = Counter(difference.kind for difference in found.differences)
        yield (
            f"{contract}: {found.matched:,} of {counted(found.judged, 'recorded strike')} matched, "
            f"{found.first_day} to {found.last_day}; {kinds.pop(MISSING, 0):,} missing from the "
            f"replay, {kinds.pop(EXTRA, 0):,} extra in it"
            + "".join(f", {count:,} with another {_words(kind)}" for kind, count in kinds.items())
        )
    else:
        yield f"{contract}: nothing was checked: the prices cover no listing of the record."
    if details := [_words(name) for name, count in found.details.items() if count]:
        adjusted = f" {found.adjusted:,} of the series were adjusted." if found.adjusted else ""
        yield f"  Also compared: {', '.join(details)}.{adjusted}"
    if closes := found.closes_not_ok:
        day = min(closes)
        yield f"  Not ok: {counted(len(closes), 'close')}, first the one for {day} ({closes[day]})."
    if found.undated:
        yield f"  With no listing date, so matched on any day: {counted(found.undated, 'strike')}."
    if count := found.record_outside_days:
        yield f"  Recorded on other days, so not judged: {counted(count, 'strike')}."
    if count := found.replay_outside_days:
        yield (
            f"  Listed by the replay on other days, so not judged: {counted(count, 'strike')}. "
            "--from and --to set the days."
        )
    if expiries := found.opened_before_prices:
        yield f"  Opened before the prices start, so not judged: {some_expiries(expiries)}."
    if expiries := found.not_in_record:
        yield f"  Before or after the record's expiries, so not judged: {some_expiries(expiries)}."


def _words(name: str) -> str:
    return name.replace("_", " ")
