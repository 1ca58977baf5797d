"""However the work is cut up or interrupted, the same events come out."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.events.encoding import document
from streams.events.journal import Summary, Tracked
from streams.listing.lister import Lister
from streams.tracking.fast_path import FastPath
from streams.tracking.sessions import SessionTracker
from streams.tracking.tracker import Tracker
from tests.machines.harness import (
    ESX,
    MON,
    SEEDED,
    TUE,
    WED,
    Desk,
    closed,
    is_alert,
    statuses,
    strikes,
    through_json,
    tick,
    ticks,
    typed,
)
from tests.machines.scripts import CONTRACTS, RULEBOOK, play, scripts

pytestmark = pytest.mark.long

randoms = st.randoms(use_true_random=True)


def new_desk(is_checked=False):
    return Desk(CONTRACTS, RULEBOOK, is_checked=is_checked)


def output(desk):
    guards = [tracker.guards.states() for tracker in desk.tracker.sessions()]
    return desk.journal, desk.events, Counter(desk.rejects), desk.ignored, guards


def recut(steps, random):
    for action, arguments, keywords in steps:
        while action == "send" and (size := random.randint(1, 6)) < len(arguments):
            yield action, arguments[:size], keywords
            arguments = arguments[size:]
        yield action, arguments, keywords


def summaries(journal):
    return [record for record in journal if isinstance(record, Summary)]


@SEEDED
@given(scripts(), randoms)
def test_batch_boundaries_never_change_the_output(steps, random):
    assert output(play(new_desk(), recut(steps, random))) == output(play(new_desk(), steps))


def test_the_fast_path_equals_the_exact_path(monkeypatch):
    take, taken = SessionTracker.take, Counter()

    def played(steps, way):
        def counting_take(*arguments):
            taken[way] += 1
            return take(*arguments)

        monkeypatch.setattr(SessionTracker, "take", counting_take)
        return output(play(new_desk(), steps))

    @SEEDED
    @given(scripts())
    def compare(steps):
        fast = played(steps, "fast")
        with monkeypatch.context() as patch:
            patch.setattr(FastPath, "open", lambda path, trackers: None)
            patch.setattr(SessionTracker, "ignores_until", lambda tracker, at: at)
            assert played(steps, "exact") == fast

    compare()
    assert taken["fast"] < 0.7 * taken["exact"]


def test_a_new_high_that_floats_cannot_see_is_still_a_breach(desk):
    events = desk.close(*ticks(TUE, "6220", "6225", "6225", "6225.0000000000000001", "6224"))
    assert strikes(events) == "6325"


@SEEDED
@given(scripts())
def test_seq_has_no_gap_ids_are_unique_and_no_series_is_listed_twice(steps):
    desk, seqs, listed = play(new_desk(is_checked=True), steps), Counter(), set()
    assert len({event["id"] for event in desk.events}) == len(desk.events)
    for event in (event for event in desk.events if not is_alert(event)):
        seqs[event["contract"]] += 1
        assert event["seq"] == seqs[event["contract"]]
        if event["type"].startswith("series."):
            series = (event["contract"], event["expiry"], event["strike"])
            assert (series in listed) == (event["type"] == "series.withdrawn")
            listed ^= {series}


@SEEDED
@given(scripts(), randoms)
def test_restoring_from_a_snapshot_at_any_point_gives_the_same_events(steps, random):
    desk = new_desk()
    for step in recut(steps, random):
        play(desk, [step])
        if random.random() < 0.3:
            fresh = new_desk()
            fresh.tracker.restore(through_json(desk.tracker.snapshot()))
            fresh.lister.restore(through_json(desk.lister.snapshot()))
            desk.tracker, desk.lister = fresh.tracker, fresh.lister
    unbroken = play(new_desk(), steps)
    assert desk.events == unbroken.events
    assert desk.journal == unbroken.journal
    assert set(desk.rejects) == set(unbroken.rejects)


@SEEDED
@given(scripts(), randoms)
def test_the_list_machine_recovers_from_its_own_events_with_no_snapshot(steps, random):
    unbroken = play(new_desk(), steps)
    crash = random.randint(0, len(unbroken.journal))
    before, after = Lister(unbroken.contracts), Lister(unbroken.contracts)
    published = [document(e) for record in unbroken.journal[:crash] for e in before.handle(record)]
    # Series and alerts are on two topics, and either may be read first.
    for event in sorted(published, key=is_alert, reverse=random.random() < 0.5):
        after.adopt(typed(event))
    for record in unbroken.journal[:crash]:
        after.recall(record)
    rest = [document(e) for record in unbroken.journal[crash:] for e in after.handle(record)]
    assert published + rest == unbroken.events


def test_an_alert_is_not_repeated_when_alerts_are_adopted_before_series(desk):
    desk.send(*ticks(TUE, "6230"))
    desk.lister = Lister(desk.contracts)
    for event in sorted(desk.events, key=is_alert, reverse=True):
        desk.lister.adopt(typed(event))
    assert desk.send(tick(TUE, "16:10", "6300")) == []


@SEEDED
@given(scripts(with_losses=False), randoms)
def test_the_track_machine_recovers_from_the_journal_with_no_snapshot(steps, random):
    crash = random.randrange(len(steps))
    desk, restarted = play(new_desk(), steps[:crash]), new_desk()
    for record in desk.journal:
        if isinstance(record, Tracked):
            restarted.tracker.adopt(record)
    play(restarted, [step for step in steps[:crash] if step[0] == "send"])
    assert summaries(restarted.journal) == []
    desk.tracker = restarted.tracker
    assert play(desk, steps[crash:]).events == play(new_desk(), steps).events


def test_a_session_that_lost_its_morning_is_still_held_after_a_restart_with_no_snapshot(desk):
    desk.lose(100)
    afternoon = tick(WED, "14:00", "6030")
    desk.send(afternoon)
    desk.tracker, desk.offset = Tracker(desk.contracts, print), 0
    for record in desk.journal:
        desk.tracker.adopt(record)
    desk.lose(101)
    assert closed(desk.close(afternoon), "session_date", "held_because") == (WED, "incomplete")


def test_a_session_that_has_since_become_a_closure_is_not_closed():
    desk = Desk()
    desk.send(*ticks(MON, "6025"))
    restored, adopted = (Desk(ESX, f'calendar.closures.{MON} = "A closure"') for _ in range(2))
    restored.tracker.restore(through_json(desk.tracker.snapshot()))
    for record in desk.journal:
        adopted.tracker.adopt(record)
    for restarted in (restored, adopted):
        assert statuses(restarted.close(*ticks(TUE, "6025"))) == [(TUE, "ok")]
