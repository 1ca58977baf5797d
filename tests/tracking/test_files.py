"""A file's tick that is dated ahead must not close the day around it. Ticks are synthetic."""

import json

import pytest

from streams.files.prices.strays import without_strays
from streams.ticks.decoding import TickDecoder
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages, Record
from tests.machines.harness import MON, TUE, WED, encoded, minutes, tick, ticks
from tests.support.command import strikeline
from tests.support.ticks import write_ticks


def skipped(messages, size):
    decoder, values = TickDecoder(TickMapping()), list(map(encoded, messages))
    records = [Record(*placed) for placed in enumerate(values)]
    parts = [records[first : first + size] for first in range(0, len(records), size)]
    batches = (decoder.decode(Messages("file", part)) for part in parts)
    return [reject.place for batch in without_strays(batches) for reject in batch.rejects]


def test_one_tick_dated_a_day_ahead_hides_no_breach(tmp_path):
    tuesday = [
        tick(TUE, "10:00", "6000"),
        tick(WED, "10:00", "6000"),
        *minutes(TUE, "5850", "5750"),
    ]
    path = write_ticks(tmp_path / "ticks.jsonl", [*ticks(MON, "6025"), *tuesday])
    done = strikeline("replay", path, "--contract", "ESX", "--format", "jsonl")
    last = json.loads(done.stdout.splitlines()[-1])
    assert (last["session_date"], last["low"], last["reference"]) == (TUE, "5750", "5750")
    assert "breach_low" in done.stdout
    assert "1 stray date" in done.stderr


@pytest.mark.parametrize("size", [6, 7, 100])
@pytest.mark.parametrize("count", [1, 3])
def test_a_few_such_ticks_in_a_row_are_skipped_wherever_a_batch_ends(count, size):
    day = minutes(TUE, *["6000"] * 12)
    day[4:4] = ticks(WED, *["6000"] * count)
    assert skipped(day, size) == list(range(4, 4 + count))


def test_a_late_tick_does_not_make_the_next_days_first_a_stray():
    first, *rest = minutes(WED, "6000", "6000", "6000")
    assert skipped([*ticks(TUE, "6000"), first, tick(TUE, "16:30", "6000"), *rest], 100) == []
