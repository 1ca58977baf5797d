"""A contract's terms, and what they require on an effective date."""

from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from rules.calendar import LONDON, Calendar
from rules.ladder import LadderShape
from rules.months import add_months
from rules.policy import Policy, grid_of
from rules.product import Product, Session
from rules.selection import MAX_LIFETIME_MONTHS, Cycle, lifetime_of


class OpenExpiry(NamedTuple):
    """`priced_on` is the month of the future or forward that centres it, if there is one."""

    month: str
    last_trading_day: date
    lifetime: int
    shape: LadderShape
    priced_on: str | None


class Terms:
    """A product as one contract has it."""

    def __init__(
        self,
        product_name: str,
        product: Product,
        calendar: Calendar,
        *,
        cycle: Cycle = "mar",
        max_lifetime: int = MAX_LIFETIME_MONTHS,
        scale: str | None = None,
        on_forward: bool = False,
    ) -> None:
        self.product_name = product_name
        self.product = product
        self.guards = product.guards
        self.calendar = calendar
        self.zone = LONDON
        self.cycle = cycle
        self.max_lifetime = max_lifetime
        self.on_forward = on_forward
        self.alternative_scales = product.alternative_scales[scale] if scale is not None else {}
        self.session = lru_cache(maxsize=16)(self._session)
        self.last_trading_day = lru_cache(maxsize=512)(self._last_trading_day)
        self._schedule = lru_cache(maxsize=8)(lambda name, front: Schedule(self, name, front))

    def schedule(self, effective_date: date) -> "Schedule | None":
        """The policy and the expiries in force, or None before the first policy."""
        name = self.product.policy_name_on(effective_date)
        if name is None:
            return None
        front = effective_date.isoformat()[:7]
        while self.last_trading_day(front) < effective_date:
            front = add_months(front, 1)
        return self._schedule(name, front)

    def day_of(self, moment: datetime) -> date:
        """The date at the venue."""
        return moment.astimezone(self.zone).date()

    def priced_on(self, month: str) -> str | None:
        future = self.product.future
        if future is None:
            return month if self.on_forward else None
        while not future.has_month(month, self.cycle):
            month = add_months(month, 1)
        return add_months(month, future.months_later)

    def _session(self, day: date) -> Session:
        return self.product.session(day, self.calendar)

    def _last_trading_day(self, month: str) -> date:
        rule = next(r for r in self.product.last_trading_day if r.has_month(month, self.cycle))
        return rule.of(month, self.calendar)


class Schedule:
    """One policy, while one month is the front month."""

    def __init__(self, terms: Terms, policy_name: str, front_month: str) -> None:
        self.terms = terms
        self.policy_name = policy_name
        self.policy: Policy = terms.product.policies[policy_name]
        self.front_month = front_month
        self.grids = {
            name: grid_of(name, terms.alternative_scales.get(name, scale))
            for name, scale in self.policy.scales.items()
        }
        self._expiries: dict[str, OpenExpiry] = {}

    @cached_property
    def open_months(self) -> list[str]:
        front, terms = self.front_month, self.terms
        runs = self.policy.expiries_to(terms.max_lifetime)
        ahead = (add_months(front, count) for count in range(terms.max_lifetime))
        return [m for m in ahead if any(run.selects(m, front, terms.cycle) for run in runs)]

    def expiry(self, month: str) -> OpenExpiry:
        """Any month has a ladder, so that an imported expiry outside the cycle is kept up too."""
        if month not in self._expiries:
            self._expiries[month] = OpenExpiry(
                month,
                self.terms.last_trading_day(month),
                lifetime_of(month, self.front_month),
                self._shape(month),
                self.terms.priced_on(month),
            )
        return self._expiries[month]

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

    def _shape(self, month: str) -> LadderShape:
        ladders = self.policy.ladders
        fitting = (one for one in ladders if one.selects(month, self.front_month, self.terms.cycle))
        steps = next(fitting, ladders[-1]).steps
        grids = tuple(self.grids[scale] for count, scale in steps for _ in range(count))
        return LadderShape(grids, atm_when_halfway=self.policy.halfway == "higher")
