"""A contract's terms, and what they require on an effective date."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import islice
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import Field

from rules.rulebook.hours import Session, in_utc
from rules.rulebook.ladder_entries import MAIN_LADDER, grid_of
from rules.rulebook.last_trading_day import DayRule, LastTradingDay
from rules.rulebook.policy import Policy
from rules.rulebook.product import Product
from rules.rulebook.schema import Entry, ExpiryName, LocalTime, Name, Positive, SessionDate
from rules.rulebook.selection import MAX_LIFETIME_MONTHS, Cycle, lifetime_of
from rules.rulebook.venue import Venue
from rules.strikes.ladder import Ladder, LadderShape
from rules.values.expiry import Expiry
from rules.values.months import add_months

# A product with only weeklies still has a front month, which is then the calendar's.
_MONTH_END = (LastTradingDay.model_construct(day="last business day"),)


class Contract(Entry):
    """One table of the contracts file."""

    product: str
    underlying: Name
    cycle: Cycle = "mar"
    max_lifetime: int = Field(MAX_LIFETIME_MONTHS, ge=1, le=MAX_LIFETIME_MONTHS)
    scale: str | None = None
    centre: Literal["spot", "forward"] = "spot"
    lot_size: Positive | None = None
    first_expiry: ExpiryName | None = None
    wind_down_from: SessionDate | None = None
    suspended_from: SessionDate | None = None
    prices_by: LocalTime | None = None


class ExtraLadder(NamedTuple):
    name: str
    shape: LadderShape
    start: date  # its first effective date
    first_day_only: bool


class OpenExpiry(NamedTuple):
    """`priced_on` is the month of the future or forward that centres it, if there is one.

    `shape` is the main ladder's, which has a name only under a policy that combines ladders.
    """

    name: Expiry
    last_trading_day: date
    lifetime: int
    shape: LadderShape
    priced_on: str | None
    main_name: str | None
    extra_ladders: tuple[ExtraLadder, ...]

    def ladders(
        self, reference: Decimal, day: date, listed: Sequence[Decimal], is_new: bool
    ) -> list[tuple[str | None, Ladder]]:
        """Those in force on an effective date, each with its name. The main ladder is first."""
        return [(self.main_name, self.shape.around(reference))] + [
            (extra.name, extra.shape.around(reference, listed))
            for extra in self.extra_ladders
            if day >= extra.start and (is_new or not extra.first_day_only)
        ]


class Terms:
    """A product as one contract has it."""

    def __init__(self, contract: Contract, product: Product, venue: Venue) -> None:
        self.product_name = contract.product
        self.product = product
        self.guards = product.guards
        self.venue = venue
        self.calendar = venue.business_days
        self.zone = ZoneInfo(venue.zone)
        self.cycle = contract.cycle
        self.max_lifetime = contract.max_lifetime
        self.on_forward = contract.centre == "forward"
        self.lot_size = contract.lot_size or product.lot_size
        self.first_expiry = contract.first_expiry
        self.wind_down_from = contract.wind_down_from
        self.suspended_from = contract.suspended_from
        scale = contract.scale
        self.alternative_scales = product.alternative_scales[scale] if scale is not None else {}
        self._prices_by = contract.prices_by
        self._monthly_rules = [
            (policy.start, policy.last_trading_day or product.last_trading_day or _MONTH_END)
            for policy in sorted(product.policies.values(), key=lambda p: p.start, reverse=True)
        ]
        self.session = lru_cache(maxsize=16)(self._session)
        self.last_trading_day = lru_cache(maxsize=512)(self._last_trading_day)
        self.schedule = lru_cache(maxsize=16)(self._schedule_on)
        self._schedule = lru_cache(maxsize=8)(lambda *key: Schedule(self, *key))

    def _schedule_on(self, effective_date: date) -> "Schedule | None":
        """The policy and the expiries in force, or None before the first policy."""
        name = self.product.policy_name_on(effective_date)
        if name is None:
            return None
        weeklies = tuple(self._open_weeklies(self.product.policies[name], effective_date))
        return self._schedule(name, self._front_month(effective_date), weeklies)

    def cite(self, kind: str, day: date) -> str | None:
        """The paragraph that covers a breach or a ruling on an effective date, if one does.

        The policy's own citation comes first. An empty one means that none applies.
        """
        product, tables = self.product, [self.product.cites]
        if policy := product.policy_on(day):
            tables = [policy.cites, *tables, *([product.cites_with_breach] * policy.breach)]
        found = (vars(table).get(kind) for table in tables)
        return next((text for text in found if text is not None), None) or None

    def day_of(self, moment: datetime) -> date:
        """The date at the venue."""
        return moment.astimezone(self.zone).date()

    def prices_by(self, day: date) -> datetime | None:
        """When a session's late prices are due. A time before the open is the next morning's."""
        if self._prices_by is None:
            return None
        is_next_morning = self._prices_by < self.product.hours.open
        return in_utc(day + timedelta(days=is_next_morning), self._prices_by, self.zone)

    def expiry_of(self, day: date) -> Expiry:
        """The expiry that a file means by a date: a weekly's nominal or last day, else a month."""
        near = [
            weekly
            for policy in self.product.policies.values()
            for weeklies in policy.weeklies
            for weekly in islice(weeklies.starting(day - timedelta(days=6)), 2)
        ]
        named = [weekly for weekly in near if weekly.day == day]
        ending = [weekly for weekly in near if self.last_trading_day(weekly) == day]
        return [*named, *ending, Expiry(day.isoformat()[:7])][0]

    def due_day(self, expiry: str) -> date:
        """The last trading day, before a closure of that very day moves it."""
        return self._day_rule(Expiry(expiry)).due_day(Expiry(expiry), self.calendar)

    def priced_on(self, expiry: str) -> str | None:
        month, future = Expiry(expiry).month, self.product.future
        if future is None:
            return month if self.on_forward else None
        if Expiry(expiry).day and self.last_trading_day(expiry) > self.last_trading_day(month):
            month = add_months(month, 1)  # a weekly that outlives its month takes the next future
        while not future.has_month(month, self.cycle):
            month = add_months(month, 1)
        return add_months(month, future.months_later)

    def _front_month(self, effective_date: date) -> str:
        front = effective_date.isoformat()[:7]
        rules = (rule for _, dated in self._monthly_rules for rule in dated)
        if any(rule.if_closed == "after" for rule in rules):
            front = add_months(front, -1)  # a holiday can carry its last day into this month
        while self.last_trading_day(front) < effective_date:
            front = add_months(front, 1)
        return max(front, self.first_expiry.month) if self.first_expiry else front

    def _open_weeklies(self, policy: Policy, effective_date: date) -> Iterator[Expiry]:
        for weeklies in policy.weeklies:
            trading = (
                weekly
                # A closed nominal day may have rolled forward to the effective date.
                for weekly in weeklies.starting(self.calendar.before(effective_date))
                if weekly >= (self.first_expiry or "")
                and self.last_trading_day(weekly) >= effective_date
            )
            yield from islice(trading, weeklies.nearest)

    def _session(self, day: date) -> Session:
        hours = self.product.hours
        close, reference = hours.close, hours.reference
        if hours.half_day_close and self.calendar.is_half_day(day):
            close, reference = hours.half_day_close, hours.half_day_reference
        for change in sorted(self.product.reference_times, key=lambda change: change.start):
            if change.start <= day <= change.until and change.time <= close:
                reference = change.time
        opens, reference_at, closes = (
            in_utc(day, moment, self.zone)
            for moment in (hours.open, min(reference or close, close), close)
        )
        breaks = tuple(
            (in_utc(day, start, self.zone), in_utc(day, min(end, close), self.zone))
            for start, end in hours.breaks
            if start < close
        )
        return Session(day, opens, reference_at, closes, breaks)

    def _last_trading_day(self, expiry: str) -> date:
        return self._day_rule(Expiry(expiry)).rolled(self.due_day(expiry), self.calendar)

    def _day_rule(self, expiry: Expiry) -> DayRule:
        """That of the policy under which the expiry ends."""
        if nominal := expiry.day:
            policy = self.product.policy_on(nominal)
            entries = policy.weeklies if policy else ()
            own = [weeklies for weeklies in entries if weeklies.falls_on(nominal)]
            return [*own, *entries, DayRule()][0]
        for start, rules in self._monthly_rules:
            rule = next(rule for rule in rules if rule.has_month(expiry, self.cycle))
            if rule.rolled(rule.due_day(expiry, self.calendar), self.calendar) >= start:
                break
        return rule


class Schedule:
    """One policy, while the same expiries are open."""

    def __init__(
        self, terms: Terms, policy_name: str, front_month: str, weeklies: tuple[Expiry, ...] = ()
    ) -> None:
        self.terms = terms
        self.policy_name = policy_name
        self.policy: Policy = terms.product.policies[policy_name]
        self.front_month = front_month
        self.weeklies = weeklies
        self.grids = {
            name: grid_of(name, terms.alternative_scales.get(name, scale))
            for name, scale in self.policy.scales.items()
        }
        self._expiries: dict[str, OpenExpiry] = {}

    @cached_property
    def open_expiries(self) -> list[Expiry]:
        front, terms = self.front_month, self.terms
        runs = self.policy.expiries_to(terms.max_lifetime)
        ahead = (Expiry(add_months(front, count)) for count in range(terms.max_lifetime))
        months = [m for m in ahead if any(run.selects(m, front, terms.cycle) for run in runs)]
        return sorted([*months, *self.weeklies])

    def expiry(self, name: str) -> OpenExpiry:
        """Any expiry has a ladder, so that an imported one outside the cycle is kept up too."""
        if name not in self._expiries:
            self._expiries[name] = self._open_expiry(Expiry(name))
        return self._expiries[name]

    def allows(self, strike: Decimal) -> bool:
        """Whether a strike is on the finest grid, which is all the scales together."""
        return any(grid.holds(strike) for grid in self.grids.values())

    def allowed_above(self, price: Decimal) -> Decimal:
        return min(grid.above(price) for grid in self.grids.values())

    def allowed_below(self, price: Decimal) -> Decimal | None:
        return max(filter(None, (grid.below(price) for grid in self.grids.values())), default=None)

    def span(self, low: Decimal, high: Decimal) -> tuple[Decimal, Decimal]:
        """The nearest allowed strikes that enclose two prices."""
        return (
            low if self.allows(low) else self.allowed_below(low) or Decimal(0),
            high if self.allows(high) else self.allowed_above(high),
        )

    def _open_expiry(self, name: Expiry) -> OpenExpiry:
        terms, policy, front = self.terms, self.policy, self.front_month
        month = front if name.day else name  # a weekly has the front month's lifetime and ladders
        fitting = [entry for entry in policy.ladders if entry.selects(month, front, terms.cycle)]
        atm_when_halfway, extras = policy.halfway == "higher", []
        for entry in policy.extra_ladders:
            if entry.selects(month, front, terms.cycle):
                days = entry.days_before_end
                start = date.min if days is None else terms.due_day(name) - timedelta(days=days)
                shape = entry.shape(self.grids, atm_when_halfway)
                extras.append(ExtraLadder(entry.name, shape, start, entry.first_day_only))
        return OpenExpiry(
            name,
            terms.last_trading_day(name),
            lifetime_of(month, front),
            [*fitting, policy.ladders[-1]][0].shape(self.grids, atm_when_halfway),
            terms.priced_on(name),
            MAIN_LADDER if policy.extra_ladders else None,
            tuple(extras),
        )
