"""A listing desk's fortnight on Apache Kafka, all through the command, with signatures on.

The ticks are synthetic.
"""

import csv
import json
import shlex

import strikeline
from streams.events.encoding import event_from
from streams.kafka.topics.names import partition_of
from tests.subscribers.desk import closures
from tests.subscribers.scenario import ONLY_IN_THE_FORTNIGHT
from tests.support.command import of_type
from tests.support.keys import desk_table, key_file
from tests.support.service import Service
from tests.support.tampering import copy_of
from tests.support.ticks import evening, tick, walk

CONTRACTS = """
[contracts]
ESX = { product = "ftse100", underlying = "UKX" }
MCX = { product = "index", underlying = "MCX" }
VOD = { product = "equity", underlying = "VOD" }
"""
UNDERLYINGS = {"ESX": "UKX", "MCX": "MCX", "VOD": "VOD"}
TERMS = ("contract", "expiry", "strike", "lot_size", "version", "last_trading_day")


class Fortnight:
    def __init__(self, service):
        self.service = service
        service.env = {
            "STRIKELINE_KEY": str(key_file(service.folder, "Ann")),
            "STRIKELINE_KEY_PASSPHRASE": "sesame",
            "STRIKELINE_REASON": "as agreed",
        }
        self.bobs_key = key_file(service.folder, "Bob", b"sesame")
        self.loaded = {}  # the book of a system that has only the evening files

    def file(self, name, text):
        (path := self.service.folder / name).write_text(text)
        return path

    def type(self, line, status=0):
        return self.service.command(*shlex.split(line.removeprefix("strikeline ")), status=status)

    def events(self, line, status=0):
        return list(
            map(json.loads, self.type(f"{line} --format jsonl", status).stdout.splitlines())
        )

    def countersign(self, line, status=0):
        """Ann saves it, and Bob sends it."""
        saved, journal = self.service.folder / "saved.jsonl", self.rulings_sent()
        self.type(f"{line} --save {saved}")
        assert self.rulings_sent() == journal
        return self.type(f"ruling send {saved} --key {self.bobs_key}", status)

    def rulings_sent(self):
        return of_type(self.service.events("journal"), "ruling")

    def listing(self, options=""):
        text = self.type(f"subscribe --listing next {options}").stdout
        return list(csv.DictReader(text.splitlines()))

    def load_evening_file(self, day=""):
        """Returns its text. The system must then have the true book for the morning."""
        text = self.type(f"listing {day}").stdout
        for row in csv.DictReader(text.splitlines()):
            self.loaded.pop(row["series_id"], None)
            if row["action"] != "delete":
                self.loaded[row["series_id"]] = [row[term] or "None" for term in TERMS]
        book = strikeline.book(map(event_from, self.service.events()))
        assert self.loaded == {
            series.series_id: [str(getattr(series, term)) for term in TERMS] for series in book
        }
        return text

    def trade(self, day, **prices):
        day, prices = f"2016-06-{day:02}", {"ESX": 6360, "MCX": 17000, "VOD": 220} | prices
        for contract, price in prices.items():
            symbol = UNDERLYINGS[contract]
            self.service.send(walk(day, [price] * 3, symbol, "15:20") + evening(day, price, symbol))
        for contract in prices:
            self.service.wait_for_close(day, contract)


def has_traded(service, underlying, day):
    statuses = (one for one in service.events("status") if one.get("prices"))
    return any((one["underlying"], one["session_date"]) == (underlying, day) for one in statuses)


def strikes(rows):
    return [(row["contract"], row["expiry"], row["strike"]) for row in rows]


def test_a_desk_puts_every_mistake_right_from_the_import_to_a_closure(service):
    desk = Fortnight(service)
    contracts = ("--contracts", desk.file("contracts.toml", CONTRACTS + desk_table("Ann", "Bob")))
    worker = service.start(*contracts)

    # The first week starts with the exchange's own book. No contract has had a tick.
    book = desk.file("book.csv", "contract,expiry,strike\nVOD,2016-07,220\n")
    desk.type(f"book import {book}")
    assert [row["state"] for row in desk.events("status", 1)] == ["no_tick"] * 3
    desk.trade(6)
    assert "can go" in desk.type("status").stderr
    assert ("VOD", "2016-07", "220") not in strikes(desk.listing())

    pounds = desk.file("pounds.csv", "contract,expiry,strike\nVOD,2016-07,2.2\nVOD,2016-07,2.3\n")
    assert "2.2 to 2.3, are far" in desk.type(f"book import {pounds}", 2).stderr
    (imported,) = desk.events(f"book import {pounds} --force")
    undone = desk.events(f"ruling revoke --contract VOD --revokes {imported['ruling_id']}")
    assert [event["strike"] for event in of_type(undone, "series.withdrawn")] == ["2.2", "2.3"]
    desk.load_evening_file()

    # Tuesday: the wrong contract is vetoed after the file has gone.
    desk.trade(7, ESX=6500)
    sent = desk.listing()
    veto, *withdrawn = desk.events("ruling veto --contract ESX")
    changes = desk.listing(f"--since {sent[0]['revision']}")
    assert (strikes(changes), {row["action"] for row in changes}) == (
        strikes(withdrawn),
        {"delete"},
    )
    desk.type(f"ruling revoke --contract ESX --revokes {veto['ruling_id']}")
    assert strikes(desk.listing()) == strikes(sent) != []
    desk.load_evening_file()

    # Wednesday: a close is held, and the price that clears it is mistyped.
    service.send([tick("2016-06-08T09:00:00", "n/a", "VOD")])
    desk.trade(8, VOD=2193)
    remedy = desk.events("status", 1)[-1]["remedies"][1]["command"]
    assert "from 220 to 2193" in desk.type("alerts --contract VOD --date 2016-06-08").stdout
    (reject,) = desk.events("rejects --contract VOD --date 2016-06-08")
    assert reject["reason"] == "bad_price"
    desk.type(remedy.replace("PRICE", "291.3"))
    journal = service.values("journal")
    preview = desk.events(remedy.replace("PRICE", "219.3") + " --dry-run")
    assert service.values("journal") == journal
    corrected = desk.events(remedy.replace("PRICE", "219.3"))
    assert preview[0].pop("at") < corrected[0].pop("at")
    assert (preview, corrected[-1]["reference"]) == (corrected, "219.3")
    assert of_type(corrected, "series.withdrawn")
    desk.load_evening_file()

    # Thursday: two digits of a grant are swapped, and nobody notices until Friday.
    service.send(walk("2016-06-09", [220] * 3, "VOD"))
    service.wait_for_event("journal", type="opened", contract="VOD", session_date="2016-06-09")
    (late,) = desk.events(f"ruling revoke --contract VOD --revokes {corrected[0]['ruling_id']}", 1)
    assert late["cause"] == "too_late"
    service.wait_for(lambda: has_traded(service, "VOD", "2016-06-09"), "the day's status")
    waiting = desk.type("ruling add --contract VOD --above 1 --dry-run").stdout
    assert "waits for the close of 2016-06-09" in waiting
    assert "also list 2016-07" in waiting
    request = "ruling request --contract MCX --expiry 2016-07 --strike 71000 --decision grant"
    assert "add --force" in desk.type(request, 2).stderr
    grant, _ = desk.events(f"{request} --force")
    desk.trade(9, MCX=17500)
    service.wait_for_event("alerts", type="alert.gap")
    desk.type(f"ruling revoke --contract MCX --revokes {grant['ruling_id']}")
    delist = "ruling delist --contract ESX --expiry 2016-12 --strike 6400"
    assert desk.events(delist, 1)[0]["cause"] == "unsigned"
    shown = desk.countersign(delist).stderr
    assert "expiry 2016-12, strikes 6400" in shown and "withdrawn" in shown
    deleted = [row for row in desk.listing("--since 0") if row["action"] == "delete"]
    assert strikes(deleted) == [("ESX", "2016-12", "6400"), ("MCX", "2016-07", "71000")]
    desk.load_evening_file()

    # Friday: a grant and a delist during the session are in no close.
    service.send(walk("2016-06-10", [220] * 3, "VOD"))
    service.wait_for_event("journal", type="opened", contract="VOD", session_date="2016-06-10")
    desk.type("ruling request --contract VOD --expiry 2016-08 --strike 300 --decision grant")
    desk.countersign("ruling delist --contract VOD --expiry 2016-09 --strike 220")
    desk.trade(10)
    assert ",VOD,2016-08,300,request," in desk.load_evening_file()

    # The second week: the first that the desk hears of a split is a held close.
    desk.trade(13, VOD=110)
    desk.countersign(desk.events("status", 1)[-1]["remedies"][-1]["command"])
    (row,) = (row for row in desk.listing() if row["series_id"] == "VOD/2016-07/220")
    assert (row["action"], row["strike"], row["lot_size"]) == ("adjust", "110", "2000")
    tuesdays_file = desk.load_evening_file()

    # On Thursday evening, Friday is declared closed. It was June's last trading day.
    for day in (14, 15):
        desk.trade(day, VOD=110)
        desk.load_evening_file()
    closes = desk.file("closes.csv", "contract,price\nESX,6361\nMCX,17001\nVOD,110.5\n")
    answers = desk.events(f"ruling send {closes} --kind price --date 2016-06-15")
    assert len(of_type(answers, "ruling.applied")) == 3
    journal = desk.rulings_sent()
    assert desk.events(f"ruling send {closes} --kind price --date 2016-06-15") == answers
    assert desk.rulings_sent() == journal
    desk.load_evening_file()
    desk.trade(16, ESX=6100, VOD=110)
    announced = desk.listing()
    desk.load_evening_file()
    worker.stop()
    desk.file("contracts.toml", CONTRACTS + desk_table("Ann", "Cy"))  # and Bob has left
    service.start(*contracts, "--rulebook", desk.file("rulebook.toml", closures("2016-06-17")))
    for contract in UNDERLYINGS:
        service.wait_for_event(
            type="session.closed", contract=contract, effective_date="2016-06-20"
        )
    moved = desk.listing()
    assert {row["effective_date"] for row in moved} == {"2016-06-20"}
    assert all(row["expiry"] != "2016-06" for row in moved)
    assert ("ESX", "2016-07", "5500") in set(strikes(announced)) & set(strikes(moved))
    desk.load_evening_file("2016-06-20")
    assert desk.type("listing 2016-06-14").stdout == tuesdays_file

    # A granted strike turns out to be in the exchange's own book, so it outlives the grant.
    grant, _ = desk.events(
        "ruling request --contract VOD --expiry 2016-09 --strike 160 --decision grant"
    )
    late = desk.file("late.csv", "contract,expiry,strike\nVOD,2016-09,160\n")
    desk.type(f"book import {late}")
    kept = desk.events(f"ruling revoke --contract VOD --revokes {grant['ruling_id']}")
    assert of_type(kept, "listing.restated") and not of_type(kept, "series.withdrawn")
    desk.load_evening_file("2016-06-20")

    dividend = "ruling adjust --contract VOD --date 2016-06-22 --dividend 5"
    assert "not in [desk.keys]" in desk.countersign(dividend, 1).stderr
    desk.type(f"ruling send {service.folder}/saved.jsonl --key {key_file(service.folder, 'Cy')}")
    (pending,) = desk.events("rulings --pending")
    assert (pending["kind"], pending["signed_by"]) == ("adjust", ["Ann", "Cy"])
    register = list(csv.DictReader(desk.type("rulings --format csv").stdout.splitlines()))
    assert len(register) == len(desk.rulings_sent())
    assert all(row["at"] and (row["signed_by"] or row["cause"] == "unsigned") for row in register)
    assert "byte for byte" in desk.type("verify").stdout
    copy = copy_of(service, Service(service.brokers, service.folder), partition_of("VOD", 4), list)
    assert "byte for byte" in copy.command("verify").stdout

    published = {(name, e["type"]) for name in ("series", "alerts") for e in service.events(name)}
    assert published >= ONLY_IN_THE_FORTNIGHT
