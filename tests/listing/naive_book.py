"""A naive model of one contract's book. Each time, it works the whole history out again.

It shares only the calendar and the ladders with the product. It is told which rulings were applied,
and knows nothing of events, opening books or differences.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from rules.strikes.required import required_series
from rules.values.book import Book
from rules.values.decimals import plain


@dataclass
class Session:
    """`during` and `after` are the rulings that came before and after its close fell."""

    day: date
    is_closed: bool = False
    feed: tuple = (None, None, None)  # reference, high, low
    during: list = field(default_factory=list)
    after: list = field(default_factory=list)


@dataclass(frozen=True)
class Listed:
    """`named_by` are the rulings that asked for it by name. If a close listed it, None is first."""

    expiry: str
    strike: Decimal
    lot: Decimal
    version: int
    since: date
    reason: str
    named_by: tuple


def rounded(number, places):
    return number.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def is_far(one, other, factor):
    return max(one, other) > factor * min(one, other)


class NaiveBook:
    def __init__(self, terms, sessions):
        self.terms, self.calendar = terms, terms.calendar
        self.series, self.ended = {}, set()
        self.status = None
        self.accepted = self.doubted = None  # the first is a price and its day
        self.closes = {}  # by session
        self.adjustments = []  # each is the effective date, the ex-date and the ratio
        self.waiting = []
        self.first_day = date.min
        for session in sessions:
            self._play(session)

    def _play(self, session):
        sent = session.during + session.after
        revoked = {ruling["revokes"] for ruling in sent if ruling["kind"] == "revoke"}
        during, after = (
            [ruling for ruling in some if ruling["id"] not in revoked]
            for some in (session.during, session.after)
        )
        self.waiting = [ruling for ruling in self.waiting if ruling["id"] not in revoked]
        self._take_back(revoked, during + after)
        self.waiting += [r for r in during + after if r["kind"] in ("add", "adjust", "veto")]
        if not session.is_closed:
            for ruling in during:
                self._at_once(ruling)
            return
        tomorrow = self.first_day = self.calendar.after(session.day)
        for expiry in {listed.expiry for listed in self.series.values()}:
            if self.terms.last_trading_day(expiry) < tomorrow:
                self.ended.add(expiry)
        self.series = {k: s for k, s in self.series.items() if s.expiry not in self.ended}
        due = [r for r in self.waiting if self.calendar.on_or_after(r["day"]) <= tomorrow]
        for ruling in during:
            self._at_once(ruling)
        self.status = self._close(session, [r for r in after if r["kind"] == "price"], due)
        lists = self.status in ("ok", "stale")
        adds = [ruling for ruling in due if ruling["kind"] == "add" and lists]
        for ruling in [add for add in adds if add not in after] + after:
            self._add(ruling) if ruling in adds else self._at_once(ruling)
        for veto in [ruling for ruling in due if ruling["kind"] == "veto"]:
            self._veto(veto, [ruling for ruling in after if ruling["kind"] == "import"])
        self.waiting = [
            r for r in self.waiting if r not in due or not (lists or r["kind"] == "veto")
        ]

    def _take_back(self, revoked, coming):
        """What an older ruling brought goes, unless another has named it or is about to."""
        for key, listed in list(self.series.items()):
            names = [
                ruling for ruling in listed.named_by if not ruling or ruling["id"] not in revoked
            ]
            if not names:
                names = [r for r in coming if r["kind"] in ("request", "import")]
                names = [ruling for ruling in names if self._names(ruling, key)][:1]
            if not names:
                del self.series[key]
            else:
                self._hand_over(key, names)

    def _hand_over(self, key, names):
        listed = self.series[key]
        if names[0] is not listed.named_by[0]:
            listed = replace(listed, since=self._day_of(names[0]), reason=self._reason(names[0]))
        self.series[key] = replace(listed, named_by=tuple(names))

    def _day_of(self, ruling):
        day = ruling["day"]
        return day if ruling["kind"] == "import" else self.calendar.on_or_after(day)

    def _reason(self, ruling):
        return "discretion" if ruling["kind"] == "add" else ruling["kind"]

    def _names(self, ruling, key):
        day = ruling.get("book_date") or self._day_of(ruling)
        return any(self._id(ruling["expiry"], k, day) == key for k in ruling["strikes"])

    def _id(self, expiry, strike, day=date.max):
        ex_dates = [ex_date for since, ex_date, _ in self.adjustments if since <= day]
        return f"X/{expiry}/{plain(strike)}" + (f"@{ex_dates[-1]}" if ex_dates else "")

    def strikes(self, expiry):
        return sorted(
            s.strike for s in self.series.values() if s.expiry == expiry and not s.version
        )

    def _list(self, expiry, strike, since, reason, ruling=None, is_named=True):
        for key, listed in self.series.items():
            if (listed.expiry, listed.strike, listed.version) == (expiry, strike, 0):
                if ruling and is_named and key == self._id(expiry, strike):
                    self.series[key] = replace(listed, named_by=(*listed.named_by, ruling))
                return
        listed = Listed(expiry, strike, self.terms.lot_size, 0, since, reason, (ruling,))
        self.series[self._id(expiry, strike)] = listed

    def _at_once(self, ruling):
        expiry, kind = ruling.get("expiry"), ruling["kind"]
        if kind == "delist":
            for key, listed in list(self.series.items()):
                if key in ruling["found"] if ruling["strikes"] else listed.expiry == expiry:
                    del self.series[key]
        if (
            kind not in ("request", "import")
            or self.terms.last_trading_day(expiry) < self.first_day
        ):
            return
        is_open = any(listed.expiry == expiry for listed in self.series.values())
        for strike in ruling["strikes"]:
            if kind == "import":
                self._import(ruling, strike)
            elif is_open or ruling["in_session"]:
                self._list(expiry, strike, self._day_of(ruling), kind, ruling)

    def _import(self, ruling, strike):
        expiry, key = ruling["expiry"], self._id(ruling["expiry"], strike, ruling["book_date"])
        listed = Listed(expiry, strike, self.terms.lot_size, 0, ruling["day"], "import", (ruling,))
        for since, _, ratio in self.adjustments:
            listed = self._adjusted(listed, ratio) if since > ruling["book_date"] else listed
        if key in self.series:
            present = self.series[key]
            self.series[key] = replace(present, named_by=(*present.named_by, ruling))
        elif not any(
            (s.expiry, s.strike, s.lot, bool(s.version))
            == (expiry, listed.strike, listed.lot, bool(listed.version))
            for s in self.series.values()
        ):
            self.series[key] = listed

    def _open_expiries(self):
        schedule = self.terms.schedule(self.first_day)
        names = {*schedule.open_expiries, *(listed.expiry for listed in self.series.values())}
        return [schedule.expiry(name) for name in sorted(names - self.ended)]

    def _add(self, ruling):
        for expiry in self._open_expiries():
            if ruling["expiry"] in (None, expiry.name):
                for strike in ruling["strikes"]:
                    self._list(expiry.name, strike, self.first_day, "discretion", ruling)
                for _ in range(ruling["above"] if self.strikes(expiry.name) else 0):
                    strike = expiry.shape.outermost.above(self.strikes(expiry.name)[-1])
                    self._list(expiry.name, strike, self.first_day, "discretion", ruling)

    def _veto(self, veto, imports):
        for key, listed in list(self.series.items()):
            is_new = listed.since == self.first_day and listed.reason != "import"
            is_named = not veto["strikes"] or listed.strike in veto["strikes"]
            if is_new and is_named and veto["expiry"] in (None, listed.expiry):
                if names := [ruling for ruling in listed.named_by if ruling in imports]:
                    later = listed.named_by[listed.named_by.index(names[0]) :]
                    self._hand_over(key, later)
                else:
                    del self.series[key]

    def _adjusted(self, listed, ratio):
        strike, lot = rounded(listed.strike * ratio, 2), rounded(listed.lot / ratio, 0)
        return replace(listed, strike=strike, lot=lot, version=listed.version + 1)

    def _ruled_prices(self, feed, rulings):
        (reference, high, low), spike = feed, self.terms.guards.spike
        if given := [ruling["price"] for ruling in rulings if ruling["price"]]:
            reference = given[-1]
            if not high or not low * (1 - spike) <= reference <= high * (1 + spike):
                high = low = reference
            high, low = max(high, reference), min(low, reference)
        return (reference, high or reference, low or reference) if rulings else feed

    def _is_held(self, reference, high, low, accepted):
        jump, gap = self.terms.guards.jump, self.terms.guards.gap
        nearest = min(max(accepted, low or reference), high or reference)
        if is_far(reference, accepted, jump) or is_far(nearest, accepted, gap):
            return True
        doubted = next((p for p in self.doubted or () if is_far(p, accepted, gap)), None)
        return doubted is not None and abs(reference - doubted) <= abs(reference - accepted)

    def _close(self, session, price_rulings, due):
        """Returns the status. Nothing changes unless it lists."""
        day, tomorrow = session.day, self.first_day
        reference, high, low = self._ruled_prices(session.feed, price_rulings)
        traded, accepted = reference, self.accepted
        closes = self.closes | ({day: reference} if reference else {})
        adjustments, centre = list(self.adjustments), None
        actions = sorted((r for r in due if r["kind"] == "adjust"), key=lambda r: r["date"])
        lacks_price = False
        for action in actions:
            ex_date = action["date"]
            last = max(earlier for earlier in closes if earlier < ex_date)
            price = action["price"] or closes[last]
            for _, other, ratio in adjustments:
                price *= ratio if last < other < ex_date and not action["price"] else 1
            if action["dividend"] and not action["price"] and last != self.calendar.before(ex_date):
                if ex_date <= day:
                    return "held"
                lacks_price = True
            ratio = action["ratio"] or rounded((price - action["dividend"]) / price, 5)
            centre = price * ratio
            for _, other, later_ratio in adjustments:
                centre *= later_ratio if other > ex_date else 1
            adjustments.append((tomorrow, ex_date, ratio))
            if ex_date <= day and accepted[1] < ex_date:
                eve = self.calendar.before(ex_date)
                accepted = (action["price"], eve) if action["price"] else accepted
                accepted = (accepted[0] * ratio, accepted[1])
        is_judged = reference and accepted and not price_rulings
        if is_judged and self._is_held(reference, high, low, accepted[0]):
            self.doubted = [*(self.doubted or ()), reference]
            return "held"
        status = "ok" if reference else "stale"
        if not reference and not (accepted and accepted[1] >= self.calendar.back(day, 5)):
            return "no_price"
        if lacks_price:
            return "held"
        reference = reference or accepted[0]
        fresh = adjustments[len(self.adjustments) :]
        for action, (_, ex_date, ratio) in zip(actions, fresh, strict=True):
            if ex_date > day:
                reference, high, low = (action["price"] or reference) * ratio, None, None
            for key, listed in self.series.items():
                if (
                    listed.since < tomorrow
                    if listed.reason == "import"
                    else listed.since <= ex_date
                ):
                    self.series[key] = self._adjusted(listed, ratio)
        self.adjustments = adjustments
        if traded or actions:
            self.accepted, self.doubted = (reference, day), None
        self.closes |= {day: traded} if traded else {}
        self._list_required(reference, high, low, centre)
        return status

    def _list_required(self, reference, high, low, centre):
        book, expiries = Book("X"), self._open_expiries()
        for listed in self.series.values():
            book._open(listed.expiry, date.max)
            if not listed.version:
                book.add(listed.expiry, listed.strike, date.max)
        schedule, prices = (
            self.terms.schedule(self.first_day),
            {e.name: reference for e in expiries},
        )
        for new in required_series(
            schedule, book, expiries, prices, high, low, centre, self.first_day
        ):
            self._list(new.expiry, new.strike, self.first_day, new.reason)
