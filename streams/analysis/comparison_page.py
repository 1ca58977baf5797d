"""The comparison as one HTML page, which loads nothing and runs nothing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from html import escape
from importlib.resources import files
from string import Template

from streams.analysis.charts import View, open_chart, strike_charts
from streams.analysis.figures import Comparison, change

# Further contracts get their figures only, so that a whole market's report can still be opened.
_MOST_CHARTED = 6
_YEARLY_BEYOND_DAYS = 550


def html_report(
    comparisons: Sequence[Comparison], labels: Sequence[str], source: str, expiries: Sequence[str]
) -> str:
    """`expiries` are drawn over their whole life; with none, the busiest is."""
    sections = []
    for number, comparison in enumerate(comparisons):
        parts = [f"<h2>{escape(comparison.contract)} <small>{comparison.period}</small></h2>"]
        parts.append(_tables(comparison, labels))
        if number < _MOST_CHARTED:
            parts += _charts(comparison, labels, expiries)
        else:
            parts.append("<p>For its charts, compare this contract alone, with --contract.</p>")
        sections.append("<section>\n" + "\n".join(parts) + "\n</section>")
    page = files("streams.analysis").joinpath("comparison_page.html").read_text(encoding="utf-8")
    return Template(page).substitute(
        title=escape(" with ".join(labels)), source=escape(source), body="\n".join(sections)
    )


def _tables(comparison: Comparison, labels: Sequence[str]) -> str:
    heading = "".join(f"<th>{escape(name)}</th>" for name in (*labels, "change"))
    rows: dict[str, list[str]] = {"Series": [], "Distance from the money": []}
    scope = ""
    for first, second in comparison.shown_pairs():
        body = rows["Distance from the money" if first.scope else "Series"]
        if first.scope != scope:
            scope = first.scope
            body.append(f'<tr class="scope"><th colspan="4">{scope}</th></tr>')
        kind = "part" if first.is_part else "within" if scope else "whole"
        cells = "".join(f"<td>{t}</td>" for t in (first.shown, second.shown, change(first, second)))
        body.append(f'<tr class="{kind}"><th scope="row">{escape(first.label)}</th>{cells}</tr>')
    tables = (
        f"<table><thead><tr><th>{title}</th>{heading}</tr></thead>"
        f"<tbody>{''.join(body)}</tbody></table>"
        for title, body in rows.items()
    )
    return f'<div class="pair">{"".join(tables)}</div>'


def _charts(
    comparison: Comparison, labels: Sequence[str], expiries: Sequence[str]
) -> Iterator[str]:
    histories = comparison.histories
    days = [day for history in histories for day in history.days]
    whole = View(min(day.session_date for day in days), max(day.effective_date for day in days))
    yield "<h3>The price through the front month's strikes</h3>"
    yield "<p>Each level is a strike, from when it is listed and its expiry is the nearest.</p>"
    yield strike_charts(histories, labels, whole)
    if (whole.last - whole.first).days > _YEARLY_BEYOND_DAYS:
        yield '<div class="years"><p>One year:</p>'
        for year in sorted({day.session_date.year for day in days}):
            view = View(max(date(year, 1, 1), whole.first), min(date(year, 12, 31), whole.last))
            charts = strike_charts(histories, labels, view)
            yield f"<details><summary>{year}</summary>{charts}</details>"
        yield "</div>"
    for expiry in expiries or _busiest(comparison):
        yield f"<h3>The life of one expiry: {expiry}</h3>"
        if life := [day for day in days if expiry in day.spreads]:
            first, last = min(d.session_date for d in life), max(d.effective_date for d in life)
            yield strike_charts(histories, labels, View(first, last, expiry))
        else:
            yield "<p>It was not open in this period.</p>"
    yield "<h3>Series open at once</h3>"
    yield open_chart(histories, labels, whole)


def _busiest(comparison: Comparison) -> list[str]:
    """The expiry with the most strikes, on both sides together."""
    counts = Counter(held.expiry for history in comparison.histories for held in history.strikes)
    return [expiry for expiry, _ in counts.most_common(1)]
