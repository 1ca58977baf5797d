"""A desk that does everything at once, on synthetic prices, against a naive model.

STRIKELINE_TEST_EXAMPLES sets how many desks are played.
"""

import os
import sys
from datetime import date
from decimal import Decimal

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from rules.tomorrow.book_for import book_for
from rules.tomorrow.difference import difference
from rules.values.decimals import plain
from tests.listing.exchange import Exchange
from tests.listing.naive_book import NaiveBook, Session
from tests.listing.views import FileReader, check_book, check_explain, check_fix

FIRST_DAY = date(2008, 2, 11)  # the front month ends that Friday
PRICES = {"equity": 240, "index": 1000}
KEYS = "max_lifetime = 2"
# Small moves, one that hides a split, a gap, and a drift back from it.
_MOVES = ["1", "1.04", "0.9", "1.12", "0.8", "0.5", "1.6", "1.38"]
MOVES = st.sampled_from([*_MOVES, None])
NEAR = st.sampled_from(["1.3", "0.7", "1.15", "1"])
PLACE = st.integers(0, 7)


class Desk(RuleBasedStateMachine):
    model = None

    @initialize(product=st.sampled_from(["equity", "equity", "index"]))
    def start(self, product):
        self.exchange = Exchange(product, keys=KEYS, restarts=False, checks_schema=False)
        self.level, self.closures = Decimal(PRICES[product]), []
        self.sessions, self.applied = [Session(FIRST_DAY)], []
        self.traded, self.file_reader = {}, FileReader()
        self.exchange.open(FIRST_DAY)
        self._close("1")

    @property
    def terms(self):
        return self.exchange.lister.contracts["X"]

    @property
    def is_evening(self):
        return self.sessions[-1].is_closed

    @property
    def tomorrow(self):
        return self.terms.calendar.after(self.sessions[-1].day)

    @rule(move=MOVES, stays_open=st.booleans())
    def go_on(self, move, stays_open):
        if self.is_evening:
            self.file_reader.load(self.exchange, self.model)
            self.exchange.open(self.tomorrow)
            self.sessions.append(Session(self.tomorrow))
            self._note_what_trades()
            if stays_open:
                return
        self._close(move)

    @precondition(lambda self: self.is_evening)
    @rule(move=st.sampled_from(_MOVES))
    def late_price(self, move):
        session = self.sessions[-1]
        if session.feed[1] == self._moved(move) + 2:
            return  # it would change no figure
        session.after = [r for r in session.after if r["kind"] != "price" or r["price"]]
        self._close(move, revision=1)

    @precondition(lambda self: self.is_evening and len(self.closures) < 2)
    @rule(days_ahead=st.integers(0, 2))
    def closure(self, days_ahead):
        day = self.tomorrow
        for _ in range(days_ahead):
            day = self.terms.calendar.after(day)
        self.closures.append(f'calendar.closures.{day} = "A storm"')
        self.exchange.change_terms("\n".join(sorted(self.closures)), KEYS)

    @rule(from_snapshot=st.booleans())
    def restart(self, from_snapshot):
        before = self.exchange.lister.snapshot()["X"]["ledger"]
        self.exchange.restart(from_snapshot)
        assert self.exchange.lister.snapshot()["X"]["ledger"] == before

    @rule(place=st.none() | PLACE, near=st.none() | NEAR)
    def veto(self, place, near):
        self._rule("veto", expiry=self._expiry(place), strikes=self._strikes(near))

    @rule(place=st.none() | PLACE, near=st.none() | NEAR)
    def add(self, place, near):
        strikes = self._strikes(near)
        self._rule("add", expiry=self._expiry(place), strikes=strikes, above=0 if near else 1)

    @rule(place=PLACE, near=NEAR)
    def grant(self, place, near):
        fields = {"expiry": self._expiry(place), "strikes": self._strikes(near)}
        self._rule("request", **fields, decision="grant")

    @rule(place=PLACE, near=NEAR, is_old=st.booleans())
    def import_book(self, place, near, is_old):
        expiry, strikes = self._expiry(place), self._strikes(near) + self._strikes("1.3")
        day = self.sessions[0 if is_old else -1].day
        known = {"expiry": expiry, "strikes": strikes, "book_date": day}
        self._rule("import", known, series={str(expiry): strikes}, date=day if is_old else None)

    @rule(place=st.integers(0, 40), is_whole=st.booleans())
    def delist(self, place, is_whole):
        if series := self.exchange.ledger.book.series():
            chosen = series[-place % len(series)]
            strikes, version = ([], None) if is_whole else ([chosen.strike], chosen.version or None)
            twins = [s for s in series if (s[1:3], s.version) == (chosen[1:3], chosen.version)]
            known = {"found": [twin.id for twin in twins]}
            self._rule(
                "delist", known, expiry=chosen.expiry, strikes=strikes, series_version=version
            )

    @rule(move=st.sampled_from([None, "1", "0.9", "1.25"]))
    def price(self, move):
        self._rule("price", price=move and self._moved(move))

    @precondition(lambda self: self.terms.product.adjustment)
    @rule(sessions_ago=st.integers(0, 2), terms=st.sampled_from(["0.5", "0.8", "paid", "priced"]))
    def adjust(self, sessions_ago, terms):
        days = [*(session.day for session in self.sessions[1:]), self.tomorrow]
        is_dividend = terms in ("paid", "priced")
        self._rule(
            "adjust",
            date=days[-1 - sessions_ago % len(days)],
            ratio=None if is_dividend else Decimal(terms),
            dividend=Decimal(10) if is_dividend else None,
            price=self.level if terms == "priced" else None,
        )

    @precondition(lambda self: self.applied)
    @rule(place=PLACE)
    def revoke(self, place):
        self._rule("revoke", revokes=self.applied[-1 - place % len(self.applied)])

    @invariant()
    def the_book_is_that_of_the_naive_model(self):
        model = self.model = NaiveBook(self.terms, self.sessions)
        ledger = self.exchange.ledger
        series = ledger.book.series()
        found = {s.id: (*s[1:5], s.listed_on, s.reason) for s in series}
        wanted = {
            key: (s.expiry, s.strike, s.lot, s.version, s.since, s.reason)
            for key, s in model.series.items()
        }
        assert (found, ledger.last.status) == (wanted, model.status)
        assert len(found) == len(series), "two series share an id"

    @invariant()
    def working_the_book_out_again_publishes_nothing(self):
        ledger = self.exchange.ledger
        facts = ledger.facts_of_last_close if self.is_evening else ledger.facts_of_today
        assert not any(difference(ledger.book, book_for(facts(self.terms)).draft.book))

    @invariant()
    def series_are_on_their_grid_and_in_open_expiries(self):
        ledger = self.exchange.ledger
        schedule = self.terms.schedule(ledger.effective_date)
        for series in ledger.book.series():
            assert series.last_trading_day >= ledger.effective_date
            assert series.expiry not in ledger.ended
            assert series.version or schedule.allows(series.strike)

    @invariant()
    def a_series_that_has_traded_leaves_only_by_expiry_delist_or_revocation(self):
        ledger = self.exchange.ledger
        present = {series.id for series in ledger.book.series()}
        rulings = [r for session in self.sessions[-2:] for r in session.during + session.after]
        delists = [r for r in rulings if r["kind"] == "delist" and not ledger.is_revoked(r["id"])]
        for key, series in self.traded.items():
            assert (
                key in present
                or self.terms.last_trading_day(series.expiry) < ledger.effective_date
                or ledger.is_revoked(series.origin.ruling_id)
                or any(delist["expiry"] == series.expiry for delist in delists)
            ), key

    def teardown(self):
        if self.model and sys.exception() is None:
            for check in (check_book, check_fix, check_explain):
                check(self.exchange, self.model)

    def _note_what_trades(self):
        self.traded = {series.id: series for series in self.exchange.ledger.book.series()}

    def _moved(self, move):
        """The level stays where every ratio and ladder has room."""
        return min(max(round(self.level * Decimal(move)), 60), 3000) * Decimal(1)

    def _close(self, move, revision=0):
        session, feed = self.sessions[-1], (None, None, None)
        if move:
            price = self.level = self._moved(move)
            feed = (price, price + 2, price - 2)
        closed = self.exchange.close(str(session.day), *feed, revision=revision)[-1]
        # A day with no price repeats the doubted one, while that would still be held.
        session.feed = feed if move else (closed.prices.get("spot"), None, None)
        session.is_closed = True

    def _expiry(self, place):
        expiries = self.terms.schedule(self.tomorrow).open_expiries
        return None if place is None else expiries[place % len(expiries)]

    def _strikes(self, near):
        schedule = self.terms.schedule(self.tomorrow)
        return [schedule.allowed_above(self.level * Decimal(near))] if near else []

    def _rule(self, kind, known=None, **fields):
        sent = {key: _spelled(value) for key, value in fields.items() if value is not None}
        answer, *effects = self.exchange.rule(kind, **sent)
        if answer.type != "ruling.applied":
            return
        is_due = answer.effective_date == self.exchange.ledger.effective_date
        changes = [event for event in effects if event.type.startswith("series.")]
        if is_due and not (changes or answer.imported) and (self.is_evening or effects):
            assert "nothing" in answer.detail
        own = {"kind": kind, "id": answer.ruling_id, "day": answer.effective_date}
        ruling = fields | own | {"in_session": not self.is_evening} | (known or {})
        session = self.sessions[-1]
        (session.after if self.is_evening else session.during).append(ruling)
        self.applied.append(answer.ruling_id)
        if answer.session_date and not self.is_evening:
            self._close_again_after_the_open(ruling)

    def _close_again_after_the_open(self, ruling):
        """If a held close is released, the day's rulings so far came after it fell."""
        earlier, today = self.sessions[-2:]
        moved = list(today.during) if self.exchange.ledger.last.lists else [ruling]
        earlier.after += moved
        today.during = [ruling for ruling in today.during if ruling not in moved]
        self._note_what_trades()


def _spelled(value):
    if isinstance(value, dict):
        return {key: _spelled(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_spelled, value))
    return plain(value) if isinstance(value, Decimal) else value


TestDesk = Desk.TestCase
TestDesk.settings = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("STRIKELINE_TEST_EXAMPLES", 60)),
    phases=[Phase.generate],  # shrinking takes minutes, and twenty steps can be read
    stateful_step_count=20,
    suppress_health_check=list(HealthCheck),
)
