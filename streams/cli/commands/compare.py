"""`strikeline compare`"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import click

from rules.errors import InputError
from rules.rulebook.calendar import FIRST_SESSION, LAST_SESSION
from rules.rulebook.contracts import Contracts
from streams.analysis.comparison_page import html_report
from streams.analysis.figures import Comparison, Figure, change
from streams.analysis.session_history import SessionHistory
from streams.cli.options.declaring import EXPIRY, FILE, format_option, option
from streams.cli.options.event_source import replay_options_without
from streams.cli.output.terminal import print_csv, print_json, print_table, printable, say
from streams.events.series import Event
from streams.replay.choice import ContractChoice, under_policy
from streams.replay.request import ReplayRequest


class _Side(NamedTuple):
    rulebook: Path | None
    policy: str | None

    def choice_from(self, choice: ContractChoice) -> ContractChoice:
        return replace(choice, terms=replace(choice.terms, rulebook_file=self.rulebook))


@click.command()
@option("--policy", "policies", multiple=True, metavar="NAME", help="Applied at every date.")
@option("--rulebook", "rulebooks", type=FILE, multiple=True, help="Additions to the built-in one.")
@option("--report", type=FILE, default="compare.html", help="Where to write the HTML report.")
@option("--expiry", "expiries", type=EXPIRY, multiple=True, help="Draw its life. Repeatable.")
@format_option("table", "csv", "json")
@replay_options_without(rulebook_file=None)
def compare(
    request: ReplayRequest,
    policies: tuple[str, ...],
    rulebooks: tuple[Path, ...],
    report: Path,
    expiries: tuple[str, ...],
    output_format: str,
) -> None:
    """Run two policies or rulebooks over the same prices.

    Give --policy twice or --rulebook twice. One --policy is compared with the policies as they are
    dated, and one --rulebook alone with the built-in one. Prints the figures, and writes a report
    with the price drawn through the strikes.

    \b
      strikeline compare ftse.csv --contract ESX --policy 2007 --policy 2010 \\
          --from 2008-01-01 --to 2008-12-31
      strikeline compare vod.csv --contract VOD --rulebook proposal.toml --report vod.html
    """
    sides = _sides(policies, rulebooks)
    labels = _labels(*sides)
    _require_writable(report, request, rulebooks)
    choices = [side.choice_from(request.choice) for side in sides]
    terms = [under_policy(c.contracts(), s.policy) for c, s in zip(choices, sides, strict=True)]
    request = replace(request, choice=choices[0], first_day=_first_day(request, *terms))
    one_way, other_way = request.tracked(*terms)
    say(f"Under {labels[0]}:")
    first = _histories(one_way.contracts, request.reported(one_way))
    second = _histories(other_way.contracts, other_way.events())
    comparisons = [
        Comparison(name, (first[name], second[name]))
        for name in sorted(first)
        if first[name].days or second[name].days
    ]
    if not comparisons:
        raise InputError("no session closed in that period, so there is nothing to compare")
    source = ", ".join(Path(file).name for file in request.files) or request.topics.ticks
    page = html_report(comparisons, labels, source, expiries)
    report.write_text(page, encoding="utf-8", errors="replace")
    _print(comparisons, labels, output_format)
    say(f"The report is in {report}")


def _sides(policies: Sequence[str], rulebooks: Sequence[Path]) -> tuple[_Side, _Side]:
    if len(policies) > 2 or len(rulebooks) > 2:
        raise InputError("two sides are compared, so give --policy or --rulebook at most twice")
    names: list[str | None] = list(policies) or [None]
    paths: list[Path | None] = list(rulebooks) or [None]
    if len(policies) < 2 and len(rulebooks) < 2:
        (names if policies else paths).insert(0, None)
    first, second = _Side(paths[0], names[0]), _Side(paths[-1], names[-1])
    if first == second:
        raise InputError(
            "give two policies or two rulebooks that differ, such as --policy 2007 --policy 2010"
        )
    return first, second


def _labels(first: _Side, second: _Side) -> list[str]:
    """Each side is named by what sets it apart."""
    labels = []
    for own, other in ((first, second), (second, first)):
        parts = []
        if own.rulebook is None and other.rulebook:
            parts.append("built-in rulebook")
        elif own.rulebook and own.rulebook != other.rulebook:
            is_namesake = other.rulebook and other.rulebook.name == own.rulebook.name
            parts.append(str(own.rulebook) if is_namesake else own.rulebook.name)
        if own.policy != other.policy:
            parts.append(f"policy {own.policy}" if own.policy else "policies as dated")
        labels.append(printable(", ".join(parts)))
    return labels


def _require_writable(report: Path, request: ReplayRequest, rulebooks: Sequence[Path]) -> None:
    """Before the replay, which may be long."""
    if not report.parent.is_dir():
        raise InputError(f"--report {report}: there is no folder {report.parent}")
    others = (request.book_file, request.rulings_file, request.choice.terms.contracts_file)
    inputs = filter(None, (*request.files, *rulebooks, *others))
    if report.resolve() in {Path(path).resolve() for path in inputs}:
        raise InputError(f"--report {report} is also an input; name another file")


def _first_day(request: ReplayRequest, first: Contracts, second: Contracts) -> date | None:
    """Where one side has a policy sooner, the days before the other's would count for it alone."""
    day = request.first_day
    for name in first:
        starts = {c[name].product.first_effective_date for c in (first, second)}
        if len(starts) > 1 and FIRST_SESSION < max(starts) < LAST_SESSION:
            day = max(day or date.min, first[name].calendar.before(max(starts)))
    if day and day != request.first_day:
        if request.last_day and request.last_day < day:
            raise InputError(f"one side has no policy before {day}; give --policy for both")
        say(f"Sessions before {day} are left out, since only one side has a policy for them")
    return day


def _histories(contracts: Contracts, events: Iterable[Event]) -> dict[str, SessionHistory]:
    histories = {name: SessionHistory(name) for name in contracts}
    for event in events:
        if event.contract in histories:  # a ruling for an unknown contract is answered too
            histories[event.contract].apply(event)
    return histories


def _print(comparisons: Sequence[Comparison], labels: Sequence[str], output_format: str) -> None:
    if output_format == "table":
        for number, comparison in enumerate(comparisons):
            print("\n" * bool(number), end="")
            _print_table(comparison, labels)
    elif output_format == "csv":
        rows = (
            (comparison.contract, first.key, _rounded(first.value), _rounded(second.value))
            for comparison in comparisons
            for first, second in comparison.pairs()
        )
        print_csv(("contract", "figure", *labels), rows)
    else:
        contracts = {
            comparison.contract: {
                a.key: [_rounded(a.value), _rounded(b.value)] for a, b in comparison.pairs()
            }
            for comparison in comparisons
        }
        print_json({"sides": labels, "contracts": contracts})


def _print_table(comparison: Comparison, labels: Sequence[str]) -> None:
    rows = [(f"{comparison.contract}, {comparison.period}", *labels, "change")] + [
        (_label(first), first.shown, second.shown, change(first, second))
        for first, second in comparison.shown_pairs()
    ]
    widths = [0, *(max(len(row[column]) for row in rows) for column in (1, 2, 3))]
    heading, *body = (list(map(str.rjust, row, widths)) for row in rows)
    print_table(heading, body)


def _label(figure: Figure) -> str:
    return (
        f"{figure.scope}: {figure.label}" if figure.scope else "  " * figure.is_part + figure.label
    )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
