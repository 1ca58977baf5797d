"""An applied ruling as its answer has it, and the ruling that an answer gives back."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from rules.rulings.adjust import Adjust
from rules.rulings.book_import import AdjustedSeries, Import
from rules.rulings.kinds import KINDS, Verdict, read_ruling
from rules.rulings.ruling import Ruling
from rules.tomorrow.facts import Standing
from rules.tomorrow.state import ContractState
from rules.values.expiry import Expiry
from rules.values.series import Series
from streams.events.series import ImportedAdjusted, ImportedExpiry, RulingApplied

# The keys of a ruling that an answer repeats under their own names.
_REPEATED = set(RulingApplied.__struct_fields__) - {*Ruling.model_fields, "series"}


def answer_fields(
    verdict: Verdict, state: ContractState, lot_size: Decimal | None
) -> dict[str, Any]:
    """Those of a `RulingApplied`, beyond what every answer has."""
    decision, standing = verdict.decision, verdict.decision.standing
    ruling = standing.ruling
    fields = {key: value for key, value in ruling if key in _REPEATED} | {
        "strikes": tuple(sorted(set(getattr(ruling, "strikes", ())))),
        "effective_date": standing.day,
        "rule": standing.rule,
        "session_date": decision.closes,
        "ex_date": ruling.date if isinstance(ruling, Adjust) else None,
        "detail": "; ".join(decision.notes) or None,
        "in_session": standing.in_session,
        "series_ids": standing.series_ids,
        "book_date": standing.book_date,
        "ruling": ruling.without("at", "signatures"),
    }
    if isinstance(ruling, Import) and verdict.changes:
        new = [series for series in verdict.changes.listed if series.origin.ruling_id == ruling.id]
        named, day = ruling.named_in(state.book, state.past, standing), state.effective_date
        announced = (s for s in state.book.series() if day and s.is_new_on(day) and s.id in named)
        fields |= {
            "series": _by_expiry(new),
            "imported": len(new),
            "already_announced": _by_expiry(announced),
            "lot_size": lot_size,
            "id_suffix": state.past.id_suffix(),
        }
    return fields


def standing_of(event: RulingApplied) -> Standing[Ruling]:
    ruling = read_ruling(event.ruling) if event.ruling else _from_earlier_release(event)
    is_import = isinstance(ruling, Import)
    book_date = event.book_date or (event.effective_date if is_import else None)
    found = (event.in_session, event.series_ids, book_date)
    return Standing(ruling, event.seq, event.effective_date, event.rule, *found)


def _from_earlier_release(event: RulingApplied) -> Ruling:
    """Their answers do not have the ruling itself, and an import's has only what was new."""
    kind = KINDS[str(event.kind)]
    fields = {key: getattr(event, key) for key in kind.model_fields if key in _REPEATED}
    fields |= {key: getattr(event, key) for key in ("kind", "contract", "author", "reason")}
    if kind is Import:
        entries = [*(event.series or {}).items(), *event.already_announced.items()]
        fields["series"] = {
            Expiry(name): tuple(
                k for other, entry in entries if other == name for k in entry.strikes
            )
            for name, _ in entries
        }
        fields["adjusted"] = tuple(
            AdjustedSeries(
                expiry=name, strike=old.strike, lot_size=old.lot_size, version=old.version
            )
            for name, entry in entries
            for old in entry.adjusted
        )
    return kind.model_construct(id=event.ruling_id, date=event.ex_date, **fields)


def _by_expiry(imported: Iterable[Series]) -> dict[str, ImportedExpiry]:
    groups: dict[str, list[Series]] = defaultdict(list)
    for series in imported:
        groups[str(series.expiry)].append(series)
    return {
        expiry: ImportedExpiry(
            group[0].last_trading_day,
            tuple(series.strike for series in group if not series.version),
            tuple(
                ImportedAdjusted(series.id, series.strike, series.lot_size, series.version)
                for series in group
                if series.version and series.lot_size
            ),
            tuple(series.id for series in group if not series.version),
        )
        for expiry, group in groups.items()
    }
