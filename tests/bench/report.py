"""Markdown: tables of medians with their spread, and targets as met or missed."""

import operator
from statistics import median
from typing import NamedTuple

_TESTS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


class Column(NamedTuple):
    heading: str
    key: str
    spec: str = ",.0f"


TICKS = Column("ticks", "ticks")
PER_CPU_SECOND = Column("ticks per CPU-second", "per_cpu_second")
PER_WALL_SECOND = Column("ticks per wall second", "per_wall_second")
PEAK_MB = Column("peak MB", "peak_mb")


class Target(NamedTuple):
    """It is judged on the median of `values`. With no test, it is only reported."""

    what: str
    values: list
    test: str = ""
    bound: float = 0
    unit: str = "x"


class Section(NamedTuple):
    title: str
    samples: dict
    columns: list
    targets: tuple = ()
    details: tuple = ()  # further tables


def values_of(samples, key):
    return [sample[key] for sample in samples]


def ratios(these, those, key):
    """Repeat by repeat, since those of one repeat ran side by side. No ratio if either failed."""
    if not (these and those):
        return []
    return [this[key] / that[key] for this, that in zip(these, those, strict=True)]


def spread(values, spec):
    if not values:
        return "none"
    if spec == "s":
        return ", ".join(values)
    middle, least, most = (format(pick(values), spec) for pick in (median, min, max))
    return middle if least == most else f"{middle} ({least} to {most})"


def table(title, headings, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, ["---"] * len(headings), *rows)]
    return "\n".join([f"### {title}", "", *lines, ""])


def section_table(section):
    rows = [
        [
            label,
            *(spread(values_of(samples, key), spec) for _, key, spec in section.columns),
            str(len(samples)),
            _correctness(samples),
        ]
        for label, samples in section.samples.items()
    ]
    headings = ["", *(column.heading for column in section.columns), "runs", "results"]
    return "\n".join([table(section.title, headings, rows), *section.details])


def closing_tables(sections):
    """The figures as docs/developer/performance.md has them, and those that have a target."""
    figures, targets = [], []
    for section in sections:
        is_void = any(each["faults"] for samples in section.samples.values() for each in samples)
        for what, values, test, bound, unit in section.targets:
            measured = "**not judged**: a run failed"
            if is_void:
                measured = "**void**: wrong results"
            elif values:
                measured = f"{spread(values, ',.2f' if unit in ('x', 's') else ',.0f')} {unit}"
            figures.append([what, measured.removesuffix(" x").strip()])
            if test and values and not is_void:
                verdict = "met" if _TESTS[test](median(values), bound) else "**missed**"
                targets.append([what, measured, f"{test} {bound:g} {unit}", verdict])
    tables = [
        ("Figures", ["", "measured"], figures),
        ("Targets", ["", "measured", "target", ""], targets),
    ]
    return "\n".join(table(title, headings, rows) for title, headings, rows in tables if rows)


def _correctness(samples):
    if not samples:
        return "**failed**"
    wrong = sum(len(sample["faults"]) for sample in samples)
    return f"**{wrong:,} wrong**" if wrong else "right"
