"""Two desks have the same synthetic days. One makes a mistake, and corrects it before the open."""

import random
from datetime import date

import pytest

from rules.values.decimals import plain
from tests.listing.exchange import Exchange, contracts_of, plain_book

pytestmark = pytest.mark.long

MISTAKES = ("feed", "price", "veto", "add", "request", "import", "adjust")
SHORT = "max_lifetime = 4"
MARKETS = {
    "equity": ("2008-02-12", 240),
    "ftse100": ("2008-02-12", 6000),
    "index": ("2010-03-16", 9000),
}


class Script:
    def __init__(self, seed, product):
        self.random, self.terms = random.Random(seed), contracts_of(product, None, SHORT)["X"]
        first, self.price = MARKETS[product]
        self.days = [date.fromisoformat(first)]
        for _ in range(6):
            self.days.append(self.terms.calendar.after(self.days[-1]))
        self.right, self.wrong = (
            Exchange(product, keys=SHORT, restarts=restarts, checks_schema=False)
            for restarts in (False, True)
        )

    def prices(self):
        self.price = round(self.price * self.random.uniform(0.95, 1.05))
        ends = (round(self.price * self.random.uniform(*span)) for span in ((1, 1.03), (0.97, 1)))
        return [str(self.price), *map(str, ends)]

    def ruling(self, kind, day):
        """Some ruling of this kind, for the day after `day`."""
        pick, following = self.random, self.terms.calendar.after(day)
        schedule = self.terms.schedule(following)
        expiry = pick.choice(schedule.open_expiries[:2])
        strike = plain(schedule.allowed_above(round(self.price * pick.uniform(0.7, 1.4))))
        scope = pick.choice([{}, {"expiry": expiry}])
        return {
            "veto": {"date": str(following), **scope},
            "add": {"date": str(following), pick.choice(["above", "below"]): 2, **scope},
            "request": {"expiry": expiry, "strikes": [strike], "decision": "grant"},
            "import": {"series": {str(expiry): [strike, str(self.price // 2)]}},
            "delist": {"expiry": expiry, "strikes": [self.listed_strike(expiry) or strike]},
            "price": {"price": str(round(self.price * pick.uniform(0.8, 1.2)))},
            "adjust": {"date": str(following), "ratio": pick.choice(["0.5", "0.9", "2"])},
        }[kind]

    def listed_strike(self, expiry):
        strikes = self.right.ledger.book.strikes(expiry)
        return plain(self.random.choice(strikes)) if strikes else None

    def both_rule(self, day, kinds=("veto", "add", "request", "import", "delist")):
        """A sound ruling. One that the mistake gets refused, or lets through, is not sent."""
        for kind in self.random.sample(kinds, self.random.randint(0, 2)):
            fields = self.ruling(kind, day) | {"id": f"sound-{self.random.random()}"}
            answer, *_ = self.wrong.rule(kind, **fields)
            if answer.type == "ruling.applied":
                assert self.right.rule(kind, **fields)[0].type == "ruling.applied"


def comparable(events):
    return [(e.type, getattr(e, "series_id", None), getattr(e, "status", None)) for e in events]


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize("seed", range(9))
def test_a_corrected_mistake_leaves_the_book_and_every_later_close_as_without_it(seed, mistake):
    product = "equity" if mistake == "adjust" else list(MARKETS)[seed % 3]
    script = Script(f"{seed}{mistake}", product)
    right, wrong, pick = script.right, script.wrong, script.random
    bad_day = pick.choice(script.days[1:4])
    is_before_close = mistake not in ("feed", "price") and pick.random() < 0.5
    for day in script.days:
        price, high, low = script.prices()
        for desk in (right, wrong):
            desk.open(day)
        script.both_rule(day)
        if day == bad_day and is_before_close:
            wrong.rule(mistake, id="mistake", **script.ruling(mistake, day))
        expected = right.close(str(day), price, high, low)
        if day == bad_day and mistake == "feed":
            wrong.close(str(day), script.ruling("price", day)["price"])
        else:
            found = wrong.close(str(day), price, high, low)
            assert day == bad_day or comparable(found) == comparable(expected)
        if day == bad_day:
            # What is sent while the mistake stands must not depend on what is listed.
            script.both_rule(day, ("veto", "add"))
            if mistake == "feed":
                wrong.rule("price", price=price, high=high, low=low)
            else:
                if not is_before_close:
                    wrong.rule(mistake, id="mistake", **script.ruling(mistake, day))
                script.both_rule(day, ("add", "add"))
                wrong.rule("revoke", revokes="mistake")
        assert wrong.book() == right.book()
        script.both_rule(day)
    if mistake != "adjust":
        assert plain_book(wrong.events) == {series[1:3] for series in right.book()}


@pytest.mark.parametrize("kind", ["veto", "add", "price", "adjust"])
@pytest.mark.parametrize("opened_by", ["a tick", "the clock"])
def test_after_the_open_a_correction_is_refused(kind, opened_by):
    script = Script(1, "equity")
    desk, (day, following, *_) = script.wrong, script.days
    desk.close(str(day), "240")
    assert desk.rule(kind, id="mistake", **script.ruling(kind, day))[0].type == "ruling.applied"
    sent = {"at": f"{following}T08:00:00Z"} if opened_by == "the clock" else {}
    if not sent:
        desk.open(following)
    assert desk.refusal("revoke", revokes="mistake", **sent) == "too_late"
    assert desk.refusal("price", price="241", **sent) == "too_late"
