"""What an exchange can change by TOML alone."""

from datetime import date
from decimal import Decimal

import orjson

from rules.rulebook.contracts import Contracts, load_contracts
from rules.rulebook.loading import load_rulebook
from streams.events.recorded_terms import record_terms, recorded_contracts
from tests.rules.support import ladder, terms_of

TEA = """
[products.tea]
hours = { open = 09:00:00, close = 15:00:00 }
future = { months = [2, 8] }
last_trading_day = { day = "last tuesday", months_before = 1, business_days_before = 1 }

[products.tea.policies.launch]
from = 2024-01-02
cite = "Tea Notice 1"
top_up = true
breach = false
scales = { fine = [{ every = 0.2 }, { from = 3, every = 0.5 }], wide = { every = 2, offset = 1 } }
expiries = [{ months = [2, 5, 8, 11], nearest = 3 }]
ladders = [{ nearest = 2, steps = [[2, "fine"], [1, "wide"]] }, { steps = [[1, "wide"]] }]
"""
NEW_POLICY = """
[products.ftse100.policies.2027]
based_on = "2010"
from = 2027-06-01
scales.A = 10
ladders = [{ steps = [[2, "A"], [1, "F"]] }]
"""
DATED = """
[calendar]
closures = { 2027-03-19 = "A closure" }
half_days = { 2027-03-10 = "A half day" }
full_days = { 2027-12-24 = "A full day" }

[[products.ftse100.reference_times]]
from = 2027-03-09
until = 2027-03-11
time = 16:15:00
"""


def test_an_invented_product_needs_only_toml():
    tea, day = terms_of("tea", TEA), date(2024, 1, 2)
    assert tea.schedule(date(2023, 12, 29)) is None
    assert tea.schedule(day).open_expiries == ["2024-02", "2024-05", "2024-08"]
    assert tea.last_trading_day("2024-02") == date(2024, 1, 29)
    assert tea.priced_on("2024-05") == "2024-08"
    assert f"{tea.session(day).opens:%H:%M}" == "09:00"
    assert ladder(tea, day, "2024-02", "3.1") == "1 2.6 2.8 [3] 3.5 4 5"
    assert ladder(tea, day, "2024-05", "3.1") == "1 [3] 5"


def test_a_dated_policy_starts_on_its_date_and_leaves_earlier_days_alone():
    changed, built_in = terms_of("ftse100", NEW_POLICY), terms_of("ftse100")
    before = (date(2027, 5, 28), "2027-06", "8004")
    assert ladder(changed, *before) == ladder(built_in, *before)
    after = ladder(changed, date(2027, 6, 1), "2027-06", "8004")
    assert after == "7200 7980 7990 [8000] 8010 8020 8800"


def test_a_closure_moves_the_effective_date_and_the_last_trading_day():
    terms = terms_of("ftse100", DATED)
    assert terms.calendar.after(date(2027, 3, 18)) == date(2027, 3, 22)
    assert terms.last_trading_day("2027-03") == date(2027, 3, 18)


def test_a_reference_time_holds_between_its_dates_unless_a_half_day_has_closed_by_then():
    terms = terms_of("ftse100", DATED)
    times = [f"{terms.session(date(2027, 3, day)).reference_at:%H:%M}" for day in range(8, 13)]
    assert times == ["16:30", "16:15", "12:30", "16:15", "16:30"]


def test_a_half_day_can_be_made_a_full_one():
    assert terms_of("ftse100").calendar.is_half_day(date(2027, 12, 24))
    assert not terms_of("ftse100", DATED).calendar.is_half_day(date(2027, 12, 24))


def test_a_changed_default_reaches_the_products_that_do_not_set_their_own():
    products = load_rulebook("defaults.guards.spike = 0.1").products
    assert products["wheat"].guards.spike == Decimal("0.1")
    assert products["equity"].guards.spike == Decimal("0.2")


def test_a_file_saved_with_a_byte_order_mark_is_read():
    assert "tea" in load_rulebook("\ufeff" + TEA).products


def test_one_policy_can_be_applied_to_any_period():
    product = load_rulebook().with_policy_throughout("2010").products["ftse100"]
    assert product.policy_name_on(date(2003, 1, 2)) == "2010"


def test_the_default_contracts_have_esx_on_ukx_and_every_product_of_the_two_notices():
    contracts = load_contracts(load_rulebook())
    assert (contracts["ESX"].product_name, contracts.underlying_of("ESX")) == ("ftse100", "UKX")
    left_out = contracts.rulebook.products.keys() - {t.product_name for t in contracts.values()}
    assert left_out == {"ftse100-weekly", "sse-etf", "cffex-index"}


def test_terms_put_on_record_as_json_read_back_the_same():
    rulebook = load_rulebook(TEA + NEW_POLICY + DATED)
    entries = {name: {"product": name, "underlying": "X"} for name in rulebook.products}
    contracts = Contracts(rulebook, entries, "test")
    again = recorded_contracts(orjson.loads(orjson.dumps(record_terms(contracts))), "journal")
    assert again.entries == contracts.entries
    assert again.rulebook.model_dump() == rulebook.model_dump()
