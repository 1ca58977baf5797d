"""What must be published to lead from one book to another."""

from typing import NamedTuple

from rules.values.book import BOOK_ORDER, Book
from rules.values.series import Series


class Difference(NamedTuple):
    """`adjusted` pairs a series with its new form. The `restated` stay, but on other grounds."""

    withdrawn: list[Series]
    adjusted: list[tuple[Series, Series]]
    listed: list[Series]
    restated: list[Series]

    @property
    def changes_series(self) -> bool:
        return bool(self.withdrawn or self.adjusted or self.listed)


def difference(published: Book, target: Book) -> Difference:
    """By series id. Each list is in the book's order."""
    unwanted = {series.id: series for series in published.unlike(target)}
    found = Difference([], [], [], [])
    for series in target.unlike(published):
        if (present := unwanted.pop(series.id, None)) is None:
            found.listed.append(series)
            continue
        if _terms_of(present) != _terms_of(series):
            found.adjusted.append((present, series))
        if present.origin.grounds != series.origin.grounds:
            found.restated.append(series)
    found.withdrawn.extend(unwanted.values())
    # A series that becomes standard again may take a strike that another is leaving.
    found.adjusted.sort(key=lambda pair: (not pair[1].version, BOOK_ORDER(pair[0])))
    return found


def _terms_of(series: Series) -> tuple[object, ...]:
    return series.strike, series.version, series.version and series.lot_size
