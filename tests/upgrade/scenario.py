"""Four days of synthetic ticks and rulings, in parts, so that the code can change between them."""

import json

from streams.kafka.topics.names import partition_of
from tests.support.admin import delete_snapshots
from tests.support.ticks import evening, walk

CONTRACTS = """
[contracts]
ESX = { product = "ftse100", underlying = "UKX" }
VOD = { product = "equity", underlying = "VOD" }
BUND = { product = "bond", underlying = "BUND" }
MCX = { product = "index", underlying = "MCX" }
"""
# Today's rules give these the same answers as the release gave. MCX has those that changed.
UNCHANGED = ("ESX", "VOD", "BUND")
IMPORTED = ("4625", "5925")
MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (f"2008-10-{day:02}" for day in range(6, 11))


class Desk:
    def __init__(self, service):
        self.service = service
        self.contracts = service.folder / "contracts.toml"
        self.contracts.write_text(CONTRACTS)

    def start(self):
        self.worker = self.service.start("--contracts", self.contracts)

    def rule(self, ruling_id, words, status=0):
        signed = ("--id", ruling_id, "--author", "Desk", "--reason", "Synthetic")
        return self.service.command("ruling", *words.split(), *signed, status=status)

    def until_midday(self):
        service = self.service
        book = service.folder / "book.csv"
        book.write_text("Expiry,Strike\n" + "".join(f"Dec08,{strike}\n" for strike in IMPORTED))
        service.command("book", "import", book, "--contract", "ESX", "--date", MONDAY)
        self.trade(MONDAY, UKX=[4600, 4605, 4610], VOD=[120, 120, 121], BUND=[116, 116.1, 116.2])
        self.trade(TUESDAY, UKX=[4600, 4450, 4300], VOD=[1210, 1215, 1220], BUND=[116.5, 117])
        self.rule("mend", "price --contract VOD --price 124")
        self.rule("withdraw", f"veto --contract ESX --expiry 2008-11 --date {WEDNESDAY}")

        service.send(walk(WEDNESDAY, [4300, 4150, 4000, 4100]) + walk(WEDNESDAY, [135], "VOD"))
        service.wait_for_event("alerts", type="alert.breach", session_date=WEDNESDAY)
        self.rule("ask", "request --contract ESX --expiry 2008-12 --strike 5525 --decision grant")
        self.rule("off-grid", "add --contract ESX --strike 4001", status=1)
        # These two are still waiting for their close when the code changes.
        self.rule("more", f"add --contract ESX --expiry 2008-12 --above 2 --date {THURSDAY}")
        self.rule("none", f"veto --contract ESX --expiry 2009-01 --date {THURSDAY}")

    def what_is_now_answered_differently(self):
        """A gap that is now held, a price for a sound close, and a kind of ruling that is new."""
        self.trade(MONDAY, MCX=[7000, 7005, 7010])
        self.trade(TUESDAY, MCX=[9500, 9510, 9520])
        self.rule("sound", "price --contract MCX --price 9400", status=1)
        delist = {"kind": "delist", "id": "early", "contract": "MCX", "expiry": "2008-12"}
        value = {"version": 1, "type": "ruling", "author": "Desk", "reason": "Synthetic", **delist}
        record = {"key": "MCX", "value": json.dumps(value), "partition": partition_of("MCX", 4)}
        self.service.send([record], f"{self.service.prefix}.journal")
        self.service.wait_for_event(ruling_id="early", cause="malformed")

    def stop_with_snapshots(self):
        for stage, key in (("track", "UKX"), ("list", "ESX")):
            home = partition_of(key, 4)
            self.service.wait_for(
                lambda stage=stage, home=home: any(
                    record.partition() == home
                    for record in self.service.records(f"{stage}-snapshots")
                ),
                f"a snapshot of the {stage} machine",
            )
        assert self.worker.stop() == 0

    def rest_of_the_day(self):
        self.trade(WEDNESDAY, UKX=[4200, 4250], VOD=[140, 141], BUND=[118, 118.5])
        self.rule("late", f"veto --contract BUND --expiry 2008-12 --date {THURSDAY}")

    def restart_without_snapshots(self):
        assert self.worker.stop() == 0
        delete_snapshots(self.service)
        self.start()

    def next_day(self):
        self.trade(THURSDAY, UKX=[4200, 4050, 3900, 3800], VOD=[150, 160], BUND=[119, 120])
        # These are new, and reach the released subscriber as withdrawals and listings.
        self.rule("correct", "price --contract VOD --price 175")
        self.rule("take-back", "revoke --contract ESX --revokes ask")

    def trade(self, day, **prices):
        """Each symbol's prices in the last minutes of the session, and its close."""
        for symbol, path in prices.items():
            self.service.send(walk(day, path, symbol, "15:25") + evening(day, path[-1], symbol))
        for symbol in prices:
            self.service.wait_for_close(day, "ESX" if symbol == "UKX" else symbol)
