"""What each reader of the events makes of them, held against the naive model's book."""

from decimal import Decimal
from urllib.parse import unquote

import strikeline
from streams.analysis.explanation import Explainer
from streams.subscribing.fix import FixEncoder
from streams.subscribing.listing import DayListing


def terms_in(model):
    return {key: (s.expiry, s.strike, s.lot, s.version) for key, s in model.series.items()}


class FileReader:
    """A listing system that loads each evening's file, and nothing else."""

    def __init__(self):
        self.book = {}

    def load(self, exchange, model):
        day = exchange.ledger.effective_date
        listing = DayListing({"X": day}, exchange.lister.contracts)
        for event in exchange.events:
            listing.take(event)
        assert bool(listing.unfinished()) == (model.status not in ("ok", "stale"))
        if listing.unfinished():
            return
        for row in listing.evening_rows():
            self.book.pop(row.series_id, None)
            if row.action != "delete":
                self.book[row.series_id] = (row.expiry, row.strike, row.lot_size, row.version)
        assert self.book == terms_in(model)
        new = {k for k, s in model.series.items() if s.since == day and s.reason != "import"}
        whole = {row.series_id: row for row in listing.rows()}
        assert new <= whole.keys() <= model.series.keys()
        assert all(whole[key].reason == model.series[key].reason for key in new)


def check_book(exchange, model):
    found = {s.series_id: s for s in strikeline.book(exchange.events)}
    assert {k: (s.expiry, s.strike, s.lot_size, s.version) for k, s in found.items()} == terms_in(
        model
    )


def check_fix(exchange, model):
    encoder, book = FixEncoder({"X": exchange.lister.contracts}, {}, print), {}
    for event in exchange.events:
        for message in encoder.messages(event):
            fields = dict(field.split("=") for field in message.decode().split("\x01")[:-1])
            key = unquote(fields["48"])[:-2]
            book.pop(key, None)
            if fields.get("980") != "D":
                expiry = f"{fields['200'][:4]}-{fields['200'][4:]}"
                lot_size = Decimal(fields["231"]) if "231" in fields else None
                terms = (Decimal(fields["202"]), lot_size, int(fields.get("206", 0)))
                book[key] = (expiry, *terms)
        encoder.remember(event)
    assert {k: terms for k, terms in book.items() if terms[0] not in model.ended} == terms_in(model)


def check_explain(exchange, model):
    ledger = exchange.ledger
    explainer = Explainer(exchange.lister.contracts["X"], exchange.events)
    revoked = [f"ruling {name} " for name in ledger.heard if ledger.is_revoked(name)]
    by_strike = {}
    for series in sorted(model.series.values(), key=lambda series: series.version):
        by_strike.setdefault((series.expiry, series.strike), []).append(series)
    ever = {(e.expiry, e.strike) for e in exchange.events if e.type.startswith("series.")}
    for expiry, strike in sorted(ever):
        told = explainer.explain(expiry, strike, ledger.effective_date)
        present = by_strike.get((expiry, strike), [])
        assert told.listed == bool(present)
        if len(present) == 1:
            (series,) = present
            assert told.cause == series.reason
            story = told.sentences[: 4 + series.version]
            assert sum(s.startswith("From ") for s in told.sentences) <= series.version
            assert not any(name in s for name in revoked for s in story if "withdrawn" not in s)
