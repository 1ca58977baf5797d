"""Headless Chromium against a real worker, which has 1,000 contracts."""

import re
import shlex
import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.needs import require
from tests.support.service import Service
from tests.support.ticks import evening, tick, timely_day, walk, whole_day
from tests.web.market import busy_evening, served
from tests.web.site import MONDAY, TUESDAY, start_worker, write_contracts

MARKUP = '<img src=x onerror="document.title=1">/a?b#c%2F&amp;'
LABELS_FIT = """[...document.querySelectorAll(".chart text")].every((label) => {
    const [box, chart] = [label, label.closest("svg")].map((one) => one.getBoundingClientRect());
    return box.left >= chart.left && box.right <= chart.right;
})"""
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    require(shutil.which("chromium"), "Chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture(scope="module")
def service(brokers, tmp_path_factory):
    running = Service(brokers, tmp_path_factory.mktemp("worker"))
    yield running
    running.close()


@pytest.fixture(scope="module")
def site(browser, service):
    contracts = [
        ("ESX", "ftse100", "UKX"),
        (MARKUP, "index", "<b>MCX</b>"),
        ("..", "equity", "RBS"),
        *((f"C{number:03}", "equity", f"U{number}") for number in range(997)),
    ]
    return start_worker(service, "--contracts", write_contracts(service.folder, contracts))


@pytest.fixture
def page(browser, site):
    with watched_page(browser, site.address) as page:
        yield page


@contextmanager
def watched_page(browser, address):
    """Fails the test on a script error, a breach of the policy, or a request to another site."""
    problems = []
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda sent: sent.url.startswith(address) or problems.append(sent.url))
    yield page
    page.close()
    assert problems == []


def open_contract(page, site, name):
    page.goto(f"{site.address}#{urlencode({'contract': name})}")
    expect(page.locator("h1")).to_have_text(name)


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    return page.evaluate("document.documentElement.scrollWidth") == 360


def test_ticks_move_the_chart_a_breach_appears_and_the_close_fills_in_the_strikes(
    page, site, service
):
    loads = []
    page.on("load", loads.append)
    open_contract(page, site, "ESX")
    expect(page.locator(".title .badge")).to_have_text(["No ticks", "Waiting"])
    front, line = page.locator("#book .expiry").first, page.locator("polyline.price")

    service.send(timely_day(MONDAY, [4600, 4625]) + walk(TUESDAY, [4620, 4600]))
    expect(page.locator(".chart text.threshold")).to_have_text(
        ["2nd highest 4825", "2nd lowest 4425"]
    )
    expect(page.locator("#dry-run")).to_contain_text("Nothing would be listed")
    first_points = line.get_attribute("points").split()

    service.send(walk(TUESDAY, [4500], start="11:00"))
    expect(page.locator(".chart text.extreme")).to_have_text(["High 4620", "Low 4500"])
    points = line.get_attribute("points").split()
    start, end = ([float(n) for n in xy.split(",")] for xy in points[-2:])
    assert points[:-1] == first_points
    assert end[0] > start[0] and end[1] > start[1]
    expect(page.locator(".title .badges")).to_have_text("Open")

    service.send(walk(TUESDAY, [4424, 4360], start="15:00"))
    expect(page.locator(".title .badge.breach")).to_be_visible()
    expect(page.locator("#events")).to_contain_text("4424 is below the second-lowest strike, 4425")
    expect(front.locator(".planned")).to_have_text(["4275", "4325"])
    expect(page.locator("#dry-run")).to_contain_text("Oct, Nov, Dec 2008; Jan 2009")

    service.send(evening(TUESDAY, 4360))
    expect(page.locator(".title .badges")).to_have_text("Closed")
    expect(front.locator(".new")).to_have_text(["4275", "4325"])
    expect(page.locator("#new .strike")).to_have_text(["4275", "4325"])
    expect(page.locator(".expiry .planned")).to_have_count(0)
    expect(page.locator("#events")).to_contain_text("The low was 4360.")
    assert len(loads) == 1
    assert fits_a_phone(page)


def test_markup_in_a_name_or_a_ruling_shows_as_text(page, site, service):
    reason, author = "<script>document.title=1</script> & <b>bold</b>", "<i>Desk</i>"
    service.send(whole_day(MONDAY, [3000], "<b>MCX</b>"))
    site.wait_for_contract(MARKUP, session="closed")
    service.command(
        *("ruling", "add", "--contract", MARKUP, "--above", 1, "--date", TUESDAY),
        *("--author", author, "--reason", reason),
    )
    page.goto(site.address)
    page.get_by_role("searchbox").fill("<img")
    expect(page.locator("td.name", has_text=MARKUP)).to_contain_text("<b>MCX</b>")
    page.locator("tbody").get_by_role("link", name=MARKUP).click()
    expect(page.locator(".title h1")).to_have_text(MARKUP)
    for section in ("#rulings", "#events"):
        expect(page.locator(section)).to_contain_text(f"{author}: {reason}")
    assert page.locator("main img, main script, main i").count() == 0
    assert page.title() == f"{MARKUP} · Strikeline"
    assert fits_a_phone(page)


def test_a_refused_request_a_rejected_tick_and_a_sparse_day_show_for_what_they_are(
    page, site, service
):
    prices = walk(TUESDAY, [17000, 17010], "U0") + walk(TUESDAY, [16100, 16900], "U0", "12:00")
    junk = tick(f"{TUESDAY}T13:00:00", "<i>n/a</i>", "U0")
    service.send([*whole_day(MONDAY, [17000] * 3, "U0"), *prices, junk])
    site.wait_for_contract("C000", session="open")
    service.command(
        *("ruling", "request", "--contract", "C000", "--expiry", "2008-11", "--strike", 18000),
        *("--decision", "refuse", "--author", "Desk", "--reason", "Too far"),
    )
    open_contract(page, site, "C000")
    expect(page.locator("#rulings .badge")).to_have_text("Not granted")
    expect(page.locator("#rejects")).to_contain_text("<i>n/a</i>")
    expect(page.locator(".chart text.extreme")).to_have_text(["High 17010", "Low 16100"])
    assert len(page.locator("polyline.price").get_attribute("points").split()) >= 3
    assert page.evaluate(LABELS_FIT)


def test_a_held_contract_tops_a_thousand_and_the_rest_can_be_found(page, site, service):
    page.goto(site.address)
    rows = page.locator("tbody tr")
    expect(rows).to_have_count(50)
    page.get_by_role("button", name="Show more").click()
    expect(page.locator("footer")).to_contain_text("100 of 1,000 contracts")

    service.send(whole_day(MONDAY, [20, 20], "RBS") + whole_day(TUESDAY, [200] * 4, "RBS"))
    expect(rows.first.locator(".badge.bad")).to_have_text("Held")
    page.get_by_role("button", name="Commands for ..").click()
    expect(page.locator("#evening .block").first).to_contain_text("ruling adjust --contract ..")
    expect(page.locator("#evening")).to_contain_text("more contracts to clear")
    assert fits_a_phone(page)

    page.get_by_role("searchbox").press_sequentially("c99", delay=50)
    expect(rows.locator("a")).to_have_text([f"C99{digit}" for digit in range(7)])
    expect(page.get_by_role("searchbox")).to_be_focused()

    open_contract(page, site, "..")
    expect(page.locator(".problems")).to_contain_text("The reference went from 20 to 200.")


@pytest.mark.server
def test_a_busy_evening_fits_the_first_screen_and_can_be_worked_by_keyboard(browser):
    with served(busy_evening()) as address, watched_page(browser, address) as page:
        press, focused, rows = page.keyboard.press, page.locator(":focus"), page.locator("tbody a")

        def tab(times):
            for _ in range(times):
                press("Tab")

        page.context.grant_permissions(["clipboard-read"])
        page.goto(address)
        expect(page.locator("#evening .badge", has_text="Held")).to_have_count(6)
        expect(rows.first).to_be_in_viewport()

        tab(4)
        press("Enter")
        for text in ("A. O'Clerk", "A $5 split"):
            tab(1)
            page.keyboard.type(text)
        tab(3)
        press("Enter")
        expect(focused).to_have_text("Copied")
        assert shlex.split(page.evaluate("navigator.clipboard.readText()")) == [
            *f"strikeline ruling adjust --contract S010 --date {TUESDAY} --old 1 --new 2".split(),
            *("--author", "A. O'Clerk", "--reason", "A $5 split"),
        ]

        page.get_by_role("combobox").press("h")
        expect(rows).to_have_count(6)
        tab(4)
        press("Enter")
        expect(rows).to_have_text(["S020", "S050", "S010", "S030", "S040", "S060"])
        assert fits_a_phone(page)

        press("/")
        page.keyboard.type("s14")
        press("Enter")
        expect(page.locator("h1:focus")).to_have_text(re.compile("S14"))
        name = focused.text_content()
        tab(1)
        press("Enter")
        expect(page.locator("tbody a:focus")).to_have_text(name)
