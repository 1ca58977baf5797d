"""The import: strikes that the exchange has already."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from rules.errors import InputError
from rules.rulebook.schema import Entry, ExpiryName, Positive
from rules.rulings.hearing import Decision, Hearing
from rules.rulings.ruling import Arrival, Ruling
from rules.rulings.typo_checks import Outlook, doubt_about_import
from rules.tomorrow.adjustment import AdjustmentError, adjusted
from rules.tomorrow.draft import Draft
from rules.tomorrow.facts import Revocable, Standing, Step
from rules.tomorrow.past import Past
from rules.values.book import Book
from rules.values.decimals import plain
from rules.values.series import IMPORTED, Origin, Series, series_id

MAX_STRIKES_IN_IMPORT = 15_000
MAX_ADJUSTED_IN_IMPORT = 3_000


class AdjustedSeries(Entry):
    """An imported series that a corporate action has already changed."""

    expiry: ExpiryName
    strike: Positive
    lot_size: Positive
    version: int = Field(1, ge=1, le=1000)


class Import(Ruling):
    STEP, ARRIVES, REASON = Step.AT_ONCE, Arrival.BEFORE_OPEN, IMPORTED
    REVOCABLE = Revocable.ALWAYS
    kind: Literal["import"]
    series: dict[ExpiryName, tuple[Positive, ...]] = {}  # noqa: RUF012
    adjusted: tuple[AdjustedSeries, ...] = Field((), max_length=MAX_ADJUSTED_IN_IMPORT)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        count, most = (
            sum(map(len, self.series.values())) + len(self.adjusted),
            MAX_STRIKES_IN_IMPORT,
        )
        if not 0 < count <= most:
            raise InputError(f"an import holds 1 to {most:,} strikes, not {count:,}")
        return self

    @property
    def stands(self) -> bool:
        """An earlier release's answer has only the series that were new, which may be none."""
        return bool(self.series or self.adjusted)

    def check(self, hearing: Hearing) -> Decision:
        state = hearing.state
        day = self.date or hearing.days.opened or state.effective_date
        book_date = day if self.date or hearing.in_session else state.closed_session
        return Decision(hearing.standing(self, day, book_date=book_date))

    def act(self, draft: Draft, standing: Standing[Any]) -> None:
        """Each adjustment that took effect after the book's own date applies to it."""
        book, terms, since = draft.book, draft.facts.terms, standing.book_date or date.min
        ratios = [Fraction(a.ratio) for a in draft.past.adjustments if a.effective_date > since]
        present = {series.id for series in book.series()}
        for series in self._given(book, draft.past, standing):
            last_day = draft.last_trading_day(series.expiry)
            if draft.has_ended(series.expiry) or last_day < (standing.day or last_day):
                continue
            lot_size = series.lot_size or terms.lot_size
            series = series._replace(last_trading_day=last_day, lot_size=lot_size)
            # A strike that the ratio would make zero is no series.
            with suppress(AdjustmentError):
                for ratio in ratios:
                    series = adjusted(terms, series, ratio)
                if series.id not in present and _equal_in(book, series) is None:
                    book.put(series)
                    present.add(series.id)
                    draft.why[series.id] = self.why

    def named_in(self, book: Book, past: Past, standing: Standing[Any]) -> set[str]:
        given = list(self._given(book, past, standing))
        equal = filter(None, (_equal_in(book, series) for series in given if series.version))
        return {series.id for series in (*given, *equal)}

    def doubt(self, outlook: Outlook) -> str | None:
        strikes = [strike for strikes in self.series.values() for strike in strikes]
        doubt = doubt_about_import(strikes, outlook.prices)
        return doubt and f"the book of {self.contract}: {doubt}"

    def _given(self, book: Book, past: Past, standing: Standing[Any]) -> Iterator[Series]:
        """As on the book's own date, with no last trading day and no standard lot size."""
        origin = Origin(standing.day, IMPORTED, None, self.id)
        suffix = past.id_suffix(standing.book_date or date.min)
        for expiry, strikes in self.series.items():
            for strike in strikes:
                identity = series_id(book.contract, expiry, strike, suffix)
                yield Series(identity, expiry, strike, None, 0, date.min, origin)
        for old in sorted(self.adjusted, key=lambda old: old.version):
            terms = f"x{plain(old.lot_size)}v{old.version}"
            identity = series_id(book.contract, old.expiry, old.strike, terms)
            yield Series(
                identity, old.expiry, old.strike, old.lot_size, old.version, date.min, origin
            )


def _equal_in(book: Book, series: Series) -> Series | None:
    if not series.version:
        return book.standard(series.expiry, series.strike)
    terms = (series.strike, series.lot_size)
    return next((s for s in book.adjusted(series.expiry) if (s.strike, s.lot_size) == terms), None)
