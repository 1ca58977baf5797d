"""docs/desk/prices.md says what the code does."""

import re
from decimal import Decimal
from pathlib import Path

from rules.rulebook.loading import load_rulebook
from tests.machines.harness import MINI, MON, TUE, Desk, bar, closed, minutes

PAGE = (Path(__file__).parents[2] / "docs/desk/prices.md").read_text(encoding="utf-8")


def table(heading):
    (text,) = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", PAGE, re.M)
    return [line.replace("`", "")[2:-2].split(" | ") for line in text.splitlines()]


def test_each_product_has_the_thresholds_that_the_page_gives():
    defaults = {key: None if given == "none" else Decimal(given) for key, given, _ in table("key")}
    own = {
        product: {key: Decimal(value) for key, value in re.findall(r"(\w+) = ([\d.]+)", values)}
        for products, values in table("products")
        for product in products.split(", ")
    }
    for name, product in load_rulebook().products.items():
        assert dict(product.guards) == defaults | own.get(name, {}), name


def test_the_examples_close_as_the_page_says():
    for prices, *figures in table("ticks"):
        desk = Desk(MINI)
        desk.close(bar(MON, "6000"))
        events = desk.close(*minutes(TUE, *prices.split()))
        assert closed(events, "high", "low", "status") == tuple(figures), prices
