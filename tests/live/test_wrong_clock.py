"""A worker and `doctor` under faketime, beside a broker whose clock is right."""

import shutil
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest

from streams.worker import clock
from tests.support.needs import require
from tests.support.ticks import tick, walk, whole_day

MONDAY, TUESDAY = "2008-10-06", "2008-10-07"


@pytest.fixture
def set_clock(service):
    """Sets the clock of the service's commands, even of those that are running."""
    require(shutil.which("faketime"), "faketime")
    library = subprocess.check_output(["faketime", "now", "printenv", "LD_PRELOAD"], text=True)
    setting = service.folder / "clock"
    service.env = {
        "LD_PRELOAD": library.strip(),
        "FAKETIME_TIMESTAMP_FILE": str(setting),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }

    def set_offset(offset):
        (draft := setting.with_suffix(".draft")).write_text(offset)
        draft.rename(setting)

    return set_offset


def test_a_fast_clock_closes_nothing_until_it_is_set_and_a_later_jump_is_seen(service, set_clock):
    set_clock("+3d")
    worker = service.start("--close-grace", 1)
    service.send(whole_day(MONDAY, [4600]) + walk(TUESDAY, [4600, 4610]))
    service.wait_for_close(MONDAY)  # by a tick, which needs no clock
    time.sleep(4)
    assert service.events()[-1]["session_date"] == MONDAY
    status, cause = worker.probe("/readyz")
    assert status == 503 and "clock is 259,200 s ahead of Kafka's" in cause

    set_clock("+0")
    service.wait_for_close(TUESDAY)
    set_clock("+10m")
    service.wait_for(lambda: "600 s ahead" in worker.probe("/readyz")[1], "the jump to be seen")


def test_a_slow_clock_rejects_no_tick_and_gives_way_to_a_right_one(service, set_clock):
    set_clock("-2h")
    slow = service.start()
    now = datetime.now(UTC).replace(tzinfo=None).isoformat()
    service.send([tick(now, 4600), {"key": "UKX", "value": "junk"}])
    service.wait_for_event("rejects", reason="not_json")
    assert len(service.events("rejects")) == 1
    assert "7,200 s behind" in slow.log

    service.env = {}
    right = service.start()
    service.wait_for(lambda: right.log.count("Reading") >= 8, "it to take every partition")


def test_doctor_finds_a_wrong_clock_before_any_topic_exists(service, set_clock):
    set_clock("+10m")
    report = service.command("doctor", "--ticks", service.ticks, status=1).stdout
    assert "clock is 600 s ahead of Kafka's" in report


@pytest.mark.parametrize(("errors", "is_trusted"), [([600, 0], True), ([600, -40], False)])
async def test_one_broker_that_agrees_is_enough(monkeypatch, errors, is_trusted):
    async def reading(admin, prefix, first_id):
        return time.time() - time.monotonic() + errors[first_id % 2]

    monkeypatch.setattr(clock, "try_transaction", reading)
    ours = clock.Clock(timedelta(seconds=60))
    await ours.read(None, "prefix")
    assert (ours.trusted_now() is not None) == is_trusted
