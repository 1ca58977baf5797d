"""Counts and lists of names, as a message gives them."""

from collections.abc import Iterable

MAX_NAMED = 6


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def some_of(names: Iterable[str]) -> str:
    ordered = sorted(names)
    shown = ", ".join(name[:40] for name in ordered[:MAX_NAMED])
    return shown + (" and others" if len(ordered) > MAX_NAMED else "")
