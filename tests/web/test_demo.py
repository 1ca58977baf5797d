import os
import signal
from datetime import UTC, datetime, timedelta

import pytest

from streams.demo.market import days
from streams.demo.trading import trade
from tests.support.broker import end_process, wait_for
from tests.support.command import refusal
from tests.support.ticks import walk
from tests.web.site import MONDAY, Site


@pytest.mark.server
def test_on_a_terminal_the_dashboard_stays_up_until_ctrl_c(background):
    ours, theirs = os.openpty()
    os.set_blocking(ours, False)
    process = background("demo", "--session-seconds", 0, "--web-port", 0, stdout=theirs)

    def has_ended():
        try:
            os.read(ours, 65_536)
        except BlockingIOError:
            return "until Ctrl-C" in process.log()

    wait_for(has_ended, "the week to end")
    shown = Site(process.log).wait_for_contract(session="closed", session_date="2008-10-10")
    assert shown["attention"] == []
    assert end_process(process, signal.SIGINT) == 0
    os.close(ours), os.close(theirs)


def test_a_restarted_feed_goes_on_from_the_next_session(service, background):
    for _ in range(2):
        arguments = ["--feed-to", service.brokers, "--ticks", service.ticks]
        process = background("demo", *arguments, "--session-seconds", 0.2)
        wait_for(lambda started=process: started.log().count("Sending") > 2, "two sessions")
        assert end_process(process) == 0
    times = [tick["ts"] for tick in service.events(service.ticks) if tick["symbol"] == "UKX"]
    assert times == sorted(set(times))
    assert len({time[:10] for time in times}) >= 4


def test_the_feed_keeps_out_of_a_topic_with_other_ticks(service):
    service.create_topic(service.ticks)
    service.send(walk(MONDAY, [4600]))
    line = refusal("demo", "--feed-to", service.brokers, "--ticks", service.ticks)
    assert "holds ticks that the demo did not make" in line
    assert len(service.records(service.ticks)) == 1


async def test_no_tick_is_sent_before_its_time(monkeypatch):
    class Feeder:
        async def send(self, ticks):
            sent.append((waits[-1], ticks[0].at))

    async def sleep(seconds):
        waits.append(timedelta(seconds=seconds))

    sent, waits, now, day = [], [], datetime.now(UTC), next(days(1))
    hours = day.session._replace(opens=now, closes=now + timedelta(minutes=3))
    monkeypatch.setattr("streams.demo.trading.asyncio.sleep", sleep)
    await trade(Feeder(), day._replace(session=hours), 0)
    assert len(sent) == 4
    assert all(datetime.now(UTC) + wait >= at for wait, at in sent)
