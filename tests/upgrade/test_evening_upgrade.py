"""Version 0.2.0 runs until the evening, and today's code then corrects what it announced."""

import csv
import json

import pytest

from tests.support.command import of_type, strikeline
from tests.support.service import Service
from tests.upgrade.scenario import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Desk


def book_of(service, contract):
    printed = service.command("book", "--contract", contract, "--format", "csv").stdout
    columns = ("series_id", "expiry", "strike", "lot_size", "version")
    return {tuple(row[name] for name in columns) for row in csv.DictReader(printed.splitlines())}


@pytest.fixture(scope="module")
def desk(brokers, second_release, tmp_path_factory):
    service = Service(brokers, tmp_path_factory.mktemp("evening"), env=second_release)
    try:
        desk = Desk(service)
        desk.start()
        desk.trade(MONDAY, UKX=[4600, 4605, 4610], VOD=[120, 120, 121])
        desk.unadjusted = book_of(service, "VOD")
        desk.rule("dividend", f"adjust --contract VOD --date {WEDNESDAY} --dividend 11")
        desk.trade(TUESDAY, UKX=[4600, 4450, 4300], VOD=[121, 120, 121])
        desk.rule("thin", "delist --contract ESX --expiry 2008-11 --strike 4875")
        desk.rule("wrong", "price --contract ESX --price 4250")
        desk.stop_with_snapshots()
        desk.before_upgrade = service.events()

        service.env = {}
        desk.start()
        desk.rule("no-dividend", "revoke --contract VOD --revokes dividend")
        desk.rule("right", "revoke --contract ESX --revokes wrong")
        desk.evening = {name: book_of(service, name) for name in ("VOD", "ESX")}
        desk.rule("keep", "revoke --contract ESX --revokes thin")
        desk.trade(WEDNESDAY, UKX=[4300, 4310, 4320], VOD=[121, 122, 121])
        yield desk
    finally:
        service.close()


def test_an_adjustment_that_the_release_applied_is_revoked_whole(desk):
    assert of_type(desk.before_upgrade, "series.adjusted")
    assert desk.evening["VOD"] == desk.unadjusted
    assert desk.service.wait_for_close(WEDNESDAY, "VOD")["status"] == "ok"


def test_the_releases_delist_outlasts_a_correction_and_can_be_revoked(desk):
    delisted = {"ESX/2008-11/4875"}
    assert delisted.isdisjoint(series[0] for series in desk.evening["ESX"])
    assert delisted <= {series[0] for series in book_of(desk.service, "ESX")}


def test_verify_passes_on_both_sides_of_the_upgrade(desk):
    report = desk.service.command("verify").stdout
    assert f"matches the journal: {len(desk.service.events()):,} events\n" in report
    assert f"Version 0.2.0 published {len(desk.before_upgrade):,} events" in report
    assert "the close of" not in report


def test_the_released_subscriber_reads_every_event_and_writes_the_same_file(desk, second_release):
    def subscribe(*options, env):
        return strikeline("subscribe", *desk.service.where, *options, env=env).stdout.splitlines()

    lines = subscribe("--to-end", "--format", "jsonl", env=second_release)
    assert {json.loads(line)["id"] for line in lines} == {e["id"] for e in desk.service.events()}
    options = ("--listing", THURSDAY, "--contract", "ESX", "--contract", "VOD")
    assert subscribe(*options, env=second_release) == subscribe(*options, env={})
