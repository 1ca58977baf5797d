"""The wall clock's close in a real worker, on synthetic prices."""

import json
import signal
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.command import of_type, replay_lines
from tests.support.ticks import evening, timely_day, walk, whole_day, write_ticks

MONDAY, TUESDAY = "2008-10-06", "2008-10-07"


def closes(service):
    return [(e["session_date"], e["status"]) for e in of_type(service.events(), "session.closed")]


def book(events):
    listed = set()
    for event in events:
        if event["type"] in ("series.listed", "series.withdrawn"):
            listed ^= {event["series_id"]}
    return listed


@pytest.fixture
def just_closed(tmp_path):
    """Options for a share at a venue whose session ended an hour or more ago, and its last days."""
    now = datetime.now(UTC)
    offset = 12 - now.hour  # so that it is past noon there, whenever the test runs
    today = (now + timedelta(hours=offset)).date()
    days = [str(today - timedelta(days=back)) for back in (3, 2, 1, 0)]
    open_days = ", ".join(f'{day} = "open"' for day in [*days, today + timedelta(days=1)])
    (tmp_path / "rulebook.toml").write_text(
        f"""
        [venues.TEST]
        zone = "Etc/GMT{-offset:+}"
        calendar = "weekdays"
        full_days = {{ {open_days} }}
        [products.share]
        based_on = "equity"
        venue = "TEST"
        hours = {{ open = 09:00:00, close = 11:00:00 }}
        """
    )
    (tmp_path / "contracts.toml").write_text(
        'contracts.VOD = { product = "share", underlying = "VOD", max_lifetime = 1 }'
    )
    files = ["--rulebook", tmp_path / "rulebook.toml", "--contracts", tmp_path / "contracts.toml"]
    return files, days


def test_missed_evenings_are_closed_and_an_evening_bar_closes_its_own_day(service, just_closed):
    options, days = just_closed
    service.start(*options, "--close-grace", 1)
    service.send([{"symbol": "VOD", "ts": days[0], "price": "170"}])
    service.wait_for_close(days[-1], "VOD")
    assert closes(service) == [(days[0], "ok"), *((day, "stale") for day in days[1:])]

    service.send([{"symbol": "VOD", "ts": days[-1], "price": "190"}])
    again = service.wait_for_event(type="session.closed", session_date=days[-1], status="ok")
    assert (again["reference"], again["listed"] > 0) == ("190", True)
    assert service.events("rejects") == []


def test_a_feed_that_was_cut_off_across_the_close_closes_it_again_once(service, tmp_path):
    day = walk(MONDAY, [5000] * 3, start="15:20")
    backlog = walk(MONDAY, range(4975, 4799, -25), start="15:23")
    worker = service.start("--close-grace", 2)
    service.send(day)
    assert service.wait_for_close(MONDAY)["reference"] == "5000"
    worker.stop(signal.SIGKILL)

    service.send(each for late in backlog for each in (late, *evening(MONDAY, 4800)))
    service.start("--close-grace", 2)
    alert = service.wait_for_event("alerts", type="alert.late_price")
    assert "the reference from 5000 to 4800" in alert["detail"]
    assert (closes(service), service.events("rejects")) == ([(MONDAY, "ok")] * 2, [])
    replayed = replay_lines(write_ticks(tmp_path / "ticks.jsonl", day + backlog))
    assert book(service.events()) == book(map(json.loads, replayed))

    service.send(walk(TUESDAY, [4800]) + walk(MONDAY, [4700], start="15:31"))
    alert = service.wait_for_event("alerts", type="alert.wrong_close")
    assert "the low from 4800 to 4700" in alert["detail"]
    assert [reject["reason"] for reject in service.events("rejects")] == ["late"]


def test_a_symbol_that_moved_while_the_worker_was_down_is_held_on_the_whole_day(service):
    def send(partition, ticks):
        service.send({"value": json.dumps(each), "partition": partition} for each in ticks)

    worker = service.start("--close-grace", 2)
    send(0, timely_day(MONDAY, [5000]))
    service.wait_for_close(MONDAY)
    worker.stop()
    send(0, walk(TUESDAY, [5000, 4850, 4700, 4850, 5000]))
    send(1, timely_day(TUESDAY, [5000, 5010]))

    service.start("--close-grace", 2)
    held = service.wait_for_event(type="session.closed", session_date=TUESDAY, revision=1)
    assert (held["high"], held["low"], held["reference"]) == ("5010", "4700", "5010")
    assert closes(service) == [(MONDAY, "ok"), (TUESDAY, "held"), (TUESDAY, "held")]


def test_a_poller_that_repeats_its_last_trade_does_not_keep_the_session_open(service):
    day = walk(MONDAY, [4600, 4610, 4605], start="15:20")
    service.start("--close-grace", 5)
    service.send(day)

    def poll():
        service.send(day[-1:])
        return closes(service)

    assert service.wait_for(poll, "the close") == [(MONDAY, "ok")]


def test_a_veto_sent_within_the_grace_gives_the_same_events_live_and_in_replay(service, tmp_path):
    before = whole_day(MONDAY, [4600]) + walk(TUESDAY, [4600, 4450, 4300])
    after = evening(TUESDAY, 4300)
    veto = {"id": "v", "kind": "veto", "contract": "ESX", "author": "Desk", "reason": "A test"}
    veto |= {"date": "2008-10-08", "expiry": "2008-10", "at": f"{TUESDAY}T16:40:30+01:00"}
    rulings = tmp_path / "rulings.csv"
    rulings.write_text(f"{','.join(veto)}\n{','.join(veto.values())}\n")

    service.start()
    service.send(before)
    service.wait_for_event("alerts", type="alert.breach")
    (record, *_) = (r for r in service.records("journal") if r.key() == b"ESX")
    value = json.dumps({"version": 1, "type": "ruling", **veto})
    sent = {"key": "ESX", "value": value, "partition": record.partition()}
    service.send([sent], topic=f"{service.prefix}.journal")
    service.wait_for_event(type="ruling.applied")
    service.send(after)
    assert service.wait_for_close(TUESDAY)["vetoed"]

    ticks = write_ticks(tmp_path / "ticks.jsonl", before + after)
    assert service.values() == replay_lines(ticks, "--rulings", rulings)
