"""The one error that users see, and the wording it shares."""

from collections import Counter
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one line that names the place and the cause."""


def quoted(value: object, limit: int = 60) -> str:
    """Show a user's value in a message: short, on one line, with no control characters."""
    try:
        text = str(value)
    except (RecursionError, ValueError):  # nested too deeply, or too many digits to spell
        text = "..."
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:limit])
    return f'"{shown}..."' if len(text) > limit else f'"{shown}"'


def unknown(kind: str, name: str, names: Iterable[str], otherwise: str | None = None) -> str:
    """Word an unknown name, with the one that it misspells, or `otherwise`, or the choices."""
    choices = sorted(names)
    by_lower = {choice.lower(): choice for choice in choices}
    problem, typed = f"{kind} {quoted(name)} is unknown", name[:100].lower()
    for close in get_close_matches(typed, by_lower, n=5):
        if _is_misspelling(typed, close):
            return f"{problem}; did you mean {quoted(by_lower[close])}?"
    if not choices:
        return f"{problem}; none is defined"
    listed = ", ".join(choices[:15]) + (", ..." if len(choices) > 15 else "")
    return f"{problem}; {otherwise or f'choose from {listed}'}"


def _is_misspelling(typed: str, choice: str) -> bool:
    """At most one letter too many and one too few. More than that, or another digit, may well be
    another meaning: "fifth" is close to "first", and "after" to "before"."""
    given, meant = (Counter(filter(str.isalnum, text)) for text in (typed, choice))
    extra, lacking = "".join((given - meant).elements()), "".join((meant - given).elements())
    is_slip = len(extra) <= 1 and len(lacking) <= 1 and not (extra.isdigit() and lacking.isdigit())
    return is_slip or choice.endswith(f"/{typed}")


def require_version(what: str, found: object, newest: int) -> None:
    """Refuse a stored format that only a later release can read."""
    if type(found) is not int or found < 1:
        raise InputError(f"{what}: version {quoted(found)} is not a whole number from 1")
    if found > newest:
        spelled = quoted(found, 20)[1:-1]
        raise NewerVersionError(
            f"{what}: format version {spelled} is newer than this release reads ({newest}); "
            "upgrade Strikeline"
        )


class NewerVersionError(InputError):
    """Data written by a later release. Skipping it would lose something, so readers stop."""
