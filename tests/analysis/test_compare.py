import json
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.support.needs import require

POLICIES = ("--contract", "ESX", "--policy", "2007", "--policy", "2010")


@pytest.fixture
def figures(run):
    def compared(*arguments):
        found = json.loads(run("compare", *arguments, "--format", "json").out)
        return found["sides"], found["contracts"]["ESX"]

    return compared


@pytest.fixture
def rulebook(write):
    """One month, with so many strikes 100 apart on each side of the money."""

    def file(name, steps, top_up):
        return write(
            name,
            "[products.ftse100.policies.2010]",
            f"top_up = {json.dumps(top_up)}",
            "expiries = [{ within = 1 }]",
            f"ladders = [{{ steps = [[{steps}, 'C']] }}]",
        )

    return file


def test_the_figures_are_those_worked_out_by_hand(figures, write, rulebook):
    prices = write("p.csv", "date,close", "2010-03-22,5000", "2010-03-23,5120")
    sides = ("--rulebook", rulebook("a.toml", 2, False), "--rulebook", rulebook("b.toml", 2, True))
    labels, found = figures(prices, "--contract", "ESX", *sides)
    # Both list 4800 to 5200, then 5300: one for the breach of 5100, the other as a top-up.
    assert labels == ["a.toml", "b.toml"]
    assert found["series_listed"] == found["peak_open"] == [6, 6]
    assert (found["breach_days"], found["breach_listing_days"]) == ([1, 1], [1, 0])
    assert found["mean_open"] == [5.5, 5.5]
    for key, percent in {
        "front_nearest_mean_percent": 100 * (0 + 20 / 5120) / 2,
        "front_nearest_worst_percent": 100 * 20 / 5120,
        "all_lowest_mean_percent": 100 * (200 / 5000 + 320 / 5120) / 2,
        "all_highest_mean_percent": 100 * (200 / 5000 + 180 / 5120) / 2,
        "all_outermost_worst_percent": 100 * 180 / 5120,
    }.items():
        assert found[key] == pytest.approx([percent, percent], abs=1e-4)


def test_each_side_lists_what_a_replay_of_2008_under_its_policy_lists(run, figures, shared_data):
    year = (shared_data / "ftse_yahoo_1984_2023.csv", "--from=2008-01-01", "--to=2008-12-31")
    _, found = figures(*year, *POLICIES)
    for side, policy in enumerate(("2007", "2010")):
        rows = run("replay", *year, "--contract=ESX", "--policy", policy, "--format=csv").out
        rows = [row.split(",") for row in rows.splitlines()[1:]]
        assert found["series_listed"][side] == len(rows)
        assert found["breach_listing_days"][side] == len({r[0] for r in rows if "breach" in r[4]})
    assert found["breach_days"][0] == found["breach_listing_days"][0] > 0


def test_a_report_of_sixteen_years_is_under_a_megabyte(run, shared_data):
    run("compare", shared_data / "ftse_yahoo_1984_2023.csv", *POLICIES, "--from", "2007-01-19")
    assert Path("compare.html").stat().st_size < 1_000_000


def test_one_policy_is_held_against_the_dated_ones_over_the_days_that_both_cover(figures, write):
    prices = write("p.csv", "date,close", "2007-01-18,6200", "2007-01-19,6200", "2007-01-22,6200")
    labels, found = figures(prices, "--contract", "ESX", "--policy", "2010")
    assert (labels, found["sessions"]) == (["policies as dated", "policy 2010"], [2, 2])


def test_a_held_session_that_is_confirmed_counts_once(figures, write):
    prices = write("p.csv", "date,close", "2010-03-22,5000", "2010-03-23,8000")
    assert figures(prices, *POLICIES)[1]["sessions_not_judged"] == [1, 1]
    _, found = figures(prices, *POLICIES, "--accept-jumps")
    assert (found["sessions"], found["sessions_not_judged"]) == ([2, 2], [0, 0])


def test_a_comparison_that_could_show_nothing_or_lose_a_file_is_refused(refused, crash):
    assert "two policies or two rulebooks" in refused("compare", crash, "--contract", "ESX")
    assert "nothing to compare" in refused("compare", crash, *POLICIES, "--from", "2020-01-01")
    assert "is also an input" in refused("compare", crash, *POLICIES, "--report", crash)
    assert "no folder" in refused("compare", crash, *POLICIES, "--report", "absent/r.html")


@pytest.mark.server
def test_in_a_browser_the_report_fits_a_phone_loads_nothing_and_keeps_markup_as_text(
    run, rally, rulebook
):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "Chromium")
    name, label = "<img src=x>$body", '"><b id=a>&amp;.toml'
    contract = ("--contract", name, "--product", "ftse100")
    run("compare", rally, *contract, "--rulebook", rulebook(label, 2, True), "--report", "r.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, requests = browser.new_page(viewport={"width": 360, "height": 700}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path("r.html").resolve().as_uri())
        assert len(requests) == 1 and page.locator("img, b, script").count() == 0
        assert page.locator("h2").first.inner_text().startswith(name)
        assert page.locator("figcaption").nth(1).inner_text() == label
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        panel = page.locator("figure").nth(1)
        price = panel.locator("path.price").bounding_box()
        strikes = panel.locator("path.new_expiry").first.bounding_box()
        assert strikes["y"] < price["y"] < price["y"] + price["height"]
        assert price["y"] + price["height"] < strikes["y"] + strikes["height"]
