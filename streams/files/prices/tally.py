"""The closing count of rows used and rows skipped."""

from dataclasses import dataclass, field

from streams.wording import counted

_EXAMPLES = 3
_MAX_CAUSES = 50


@dataclass
class _Skipped:
    count: int = 0
    detail: str = ""
    places: list[tuple[str, int]] = field(default_factory=list)


class Tally:
    """Keeps a count and a few examples for each cause, however many rows there are."""

    def __init__(self) -> None:
        self._read = 0
        self._causes: dict[str, _Skipped] = {}
        self._said: dict[str, str] = {}  # each sentence, with the first file that it was said of
        self.warnings: list[str] = []

    def note(self, source: str, sentence: str) -> None:
        """Say something of a file, unless it has been said of another."""
        self._said.setdefault(sentence, f"{source}: {sentence}")

    def warn(self, source: str, sentence: str) -> None:
        """As `note`, for what may make the result wrong."""
        if sentence not in self._said:
            self.note(source, sentence)
            self.warnings.append(self._said[sentence])

    def read(self, n: int) -> None:
        """Count rows that reached the tracker or were rejected."""
        self._read += n

    def skip(self, cause: str, source: str, place: int, detail: str = "", count: int = 1) -> None:
        """Note that `count` of the rows read, the first at `place`, did not count."""
        if count <= 0:
            return
        if cause not in self._causes and len(self._causes) >= _MAX_CAUSES:
            cause = "other causes"
        skipped = self._causes.setdefault(cause, _Skipped())
        skipped.count += count
        skipped.detail = skipped.detail or detail
        if len(skipped.places) < _EXAMPLES and (source, place) not in skipped.places:
            skipped.places.append((source, place))

    @property
    def skipped(self) -> int:
        return sum(skipped.count for skipped in self._causes.values())

    @property
    def causes(self) -> set[str]:
        return set(self._causes)

    @property
    def used(self) -> int:
        return max(self._read - self.skipped, 0)

    def lines(self, place_word: str = "line") -> list[str]:
        """The notes and warnings, the totals, then a line for each cause."""
        totals = f"{counted(self.used, 'row')} used, {self.skipped:,} skipped"
        causes = (f"  {line}" for line in self.skipped_lines(place_word).values())
        return [*self._said.values(), totals, *causes]

    def skipped_lines(self, place_word: str = "line") -> dict[str, str]:
        """A count and examples for each cause, the commonest first."""
        lines = {}
        for cause, skipped in sorted(self._causes.items(), key=lambda item: -item[1].count):
            line = f"{skipped.count:,} {cause.replace('_', ' ')}: {_examples(skipped, place_word)}"
            lines[cause] = f"{line} ({skipped.detail})" if skipped.detail else line
        return lines


def _examples(skipped: _Skipped, place_word: str) -> str:
    by_source: dict[str, list[str]] = {}
    for source, place in skipped.places:
        by_source.setdefault(source, []).append(str(place))
    parts = [
        f"{source} {place_word}{'s' if len(places) > 1 else ''} {', '.join(places)}".strip()
        for source, places in by_source.items()
    ]
    return "; ".join(parts) + (", ..." if skipped.count > len(skipped.places) else "")
