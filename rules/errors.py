"""The one error that users see, and the wording it shares."""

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


def unknown(kind: str, name: str, names: Iterable[str]) -> str:
    """Word an unknown name, with the likely mend."""
    choices = sorted(names)
    by_lower = {choice.lower(): choice for choice in choices}
    problem = f"{kind} {quoted(name)} is unknown"
    if close := get_close_matches(name[:100].lower(), by_lower, n=1):
        return f"{problem}; did you mean {quoted(by_lower[close[0]])}?"
    if not choices:
        return f"{problem}; none is defined"
    more = ", ..." if len(choices) > 15 else ""
    return f"{problem}; choose from {', '.join(choices[:15])}{more}"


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
