"""Whatever a feed does to a day, the close is right or held; and a real move is not lost."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from tests.machines.harness import MINI, MON, Desk, bar, closed, of_type
from tests.tracking.days import PREVIOUS, crash_day, messages, sound_day, true_figures, with_faults

pytestmark = pytest.mark.long

CONTRACT = MINI.replace(" }", ", max_lifetime = 1 }")
DAYS = 300


def close_of(ticks):
    """Whether it is held, its high, low and reference, and what it lists."""
    desk = Desk(CONTRACT, is_checked=False)
    desk.close(bar(MON, str(PREVIOUS)))
    events = desk.close(*messages(ticks))
    status, *figures = closed(events, "status", "high", "low", "reference")
    listed = [event["strike"] for event in of_type(events, "series.listed")]
    return status == "held", tuple(map(Decimal, figures)), listed


def test_a_day_with_bad_prints_bursts_repeats_and_swaps_lists_as_the_sound_day_or_is_held():
    held = Counter()
    for seed in range(DAYS):
        random = Random(seed)
        day = sound_day(random)
        is_held, figures, listed = sound = close_of(day)
        assert (is_held, figures) == (False, true_figures(day)), seed
        is_held, _, listed = faulty = close_of(with_faults(day, random))
        assert not listed if is_held else faulty == sound, seed
        held[is_held] += 1
    # A guard that held everything would pass the rest. Here many faults are the day's last tick.
    assert held[True] < DAYS * 0.4


def test_a_real_gap_or_crash_below_the_limits_is_never_lost():
    held = Counter()
    for seed in range(DAYS):
        day = crash_day(Random(seed))
        is_held, figures, _ = close_of(day)
        assert is_held or figures == true_figures(day), seed
        held[is_held] += 1
    assert held[True] < DAYS * 0.02
