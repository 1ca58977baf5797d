"""Three synthetic days through a real worker, with nearly every kind of event and alert."""

import json

from streams.events.journal import PricesTooLate, Summary, TicksLost, encode_record
from tests.support.ticks import evening, tick, walk, whole_day

WEDNESDAY, THURSDAY, FRIDAY, MONDAY = "2008-10-15", "2008-10-16", "2008-10-17", "2008-10-20"
LATE = "15:20"  # an index that stops long before the reference time closes as stale

# A formula to a spreadsheet, and neither ASCII nor free of separators to a FIX engine.
AWKWARD = "=É|35=D%"
AWKWARD_REASON = "too wide\x0135=D\n\x1b[2J\u2028"

# These need a corporate action, a closure or a far grant. test_fortnight.py sees them published.
ONLY_IN_THE_FORTNIGHT = {
    ("series", "series.adjusted"),
    ("series", "expiry.moved"),
    ("series", "listing.moved"),
    ("series", "listing.restated"),
    ("alerts", "alert.gap"),
}

CONTRACTS = {
    "ESX": ("ftse100", "UKX"),
    AWKWARD: ("index", "UKX"),
    "VOD": ("equity", "VOD"),  # held on Thursday until a price ruling, and again on Friday
    "BUND": ("bond", "BUND"),  # some of its futures have no price
    "QUIET": ("equity", "QUIET"),  # stale, then no_price
    "NEW": ("equity", "NEW"),  # first trades on Friday
    "IDLE": ("equity", "IDLE"),  # never has a tick
}


def write_contracts(path, *names):
    tables = (
        f'[contracts."{name}"]\nproduct = "{product}"\nunderlying = "{underlying}"\n'
        for name, (product, underlying) in CONTRACTS.items()
        if name in names
    )
    path.write_text("".join(tables), encoding="utf-8")
    return path


def ruling(identity, kind, contract="ESX", **fields):
    heading = {"version": 1, "type": "ruling", "id": identity, "kind": kind, "contract": contract}
    return heading | {"author": "Listing desk", "reason": "as agreed"} | fields


def rule(service, *rulings):
    """Sends rulings straight to the journal, and waits for their answers."""
    records = [{"key": each["contract"], "value": json.dumps(each)} for each in rulings]
    service.send(records, f"{service.prefix}.journal")
    sent = {each["id"] for each in rulings}
    service.wait_for(lambda: sent <= {e.get("ruling_id") for e in service.events()}, "answers")


def play(service):
    service.start("--contracts", write_contracts(service.folder / "all.toml", *CONTRACTS))
    rule(
        service,
        ruling("book", "import", "VOD", series={"2008-12": ["100", "110"]}),
        ruling("no-january", "veto", date=THURSDAY, expiry="2009-01"),
        ruling("wider", "add", date=FRIDAY, expiry="2008-12", above=1, below=1),
        ruling("off-grid", "add", date=THURSDAY, strikes=["4001"]),
        ruling("misspelt", "vito"),
    )
    service.send(
        [
            *whole_day("2008-10-06", [50, 51], "QUIET"),
            *_index(WEDNESDAY, [4200, 4210]),
            *whole_day(WEDNESDAY, [120, 121], "VOD"),
            *_futures(WEDNESDAY, {"2008-12": "114.2"}),
        ]
    )
    _wait_for_closes(service, WEDNESDAY, "ESX", AWKWARD, "VOD", "BUND")
    rule(
        service,
        ruling("back", "veto", expiry="2008-11", strikes=["4475"], reason=AWKWARD_REASON),
        ruling("late", "add", expiry="2008-11", strikes=["3025"]),
        ruling("member", "request", expiry="2008-12", strikes=["5025"], decision="grant"),
    )
    service.send(
        [
            *_index(THURSDAY, [4200, 4050, 3900]),
            *whole_day(THURSDAY, [1210, 1211, 1212], "VOD"),
            *_futures(THURSDAY, {"2008-12": "114.6", "2009-03": "114.1"}),
        ]
    )
    _wait_for_closes(service, THURSDAY, "ESX", AWKWARD, "VOD", "BUND")
    rule(service, ruling("real", "price", "VOD", price="135"))
    service.send(
        [
            *walk(FRIDAY, [3900, 39000, 3910, 3920], start=LATE),
            tick(f"{FRIDAY}T10:00:00", "n/a"),
            *evening(FRIDAY, 3920),
            *whole_day(FRIDAY, [1212, 1213], "VOD"),
            *_futures(FRIDAY, {"2008-12": "114.9"}),
            *evening(FRIDAY, 50, "QUIET"),
            *whole_day(FRIDAY, [300, 301], "NEW"),
            *walk(MONDAY, [3920, 3921]),
        ]
    )
    _wait_for_closes(service, FRIDAY, *CONTRACTS.keys() - {"IDLE"})
    faults = [{"key": each.contract, "value": encode_record(each)} for each in _faults()]
    service.send(faults, f"{service.prefix}.journal")
    service.send([tick(f"{FRIDAY}T08:00:00", 299, "NEW"), *walk(MONDAY, [301], "NEW")])
    for kind in ("ticks_lost", "split_feed", "unknown_contract", "late_price", "wrong_close"):
        service.wait_for_event("alerts", type=f"alert.{kind}")
    service.wait_for_event("status", underlying="UKX", session_date=MONDAY)


def _index(day, prices):
    return walk(day, prices, start=LATE) + evening(day, prices[-1])


def _futures(day, prices):
    ticks = [tick(f"{day}T09:00:00", price, "BUND", month=m) for m, price in prices.items()]
    return ticks + evening(day, 114, "BUND")


def _wait_for_closes(service, day, *contracts):
    def closed():
        closes = (e for e in service.events() if e["type"] == "session.closed")
        return {close["contract"] for close in closes if close["session_date"] == day}

    service.wait_for(lambda: closed() >= set(contracts), f"the closes of {day}")


def _faults():
    """What other workers write: of late or lost ticks, a split feed, and other contracts."""
    summary = {
        "partition": 9,
        "session_date": FRIDAY,
        "previous_session": THURSDAY,
        "underlying": "UKX",
        "product": "ftse100",
        "next_offset": 1,
        "prices": {"spot": {"high": "3900", "low": "3900", "reference": "3900"}},
    }
    too_late = {"spot": {"high": "3930", "low": "3930"}}
    return [
        PricesTooLate(contract="ESX", partition=9, session_date=FRIDAY, prices=too_late),
        TicksLost(contract="ESX", partition=9, first_offset=100, next_offset=250),
        Summary(contract="ESX", **summary),
        Summary(contract="ELSEWHERE", incomplete=True, **summary),
    ]
