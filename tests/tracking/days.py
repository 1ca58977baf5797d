"""Seeded synthetic days of an index that closed at 6000, and the faults that feeds add to them."""

from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

from tests.machines.harness import TUE, london

PREVIOUS = 6000
OPENS, CLOSES = london(TUE, "08:00"), london(TUE, "16:40")
SECOND = timedelta(seconds=1)


def calm_day(random):
    """From one tick to a few hundred, as (time, price). No step is a spike."""
    count = random.choice([1, 2, 3, 5, 12, 40, 200])
    span = random.choice([600, 31_200])  # the last ten minutes, or the whole session
    seconds = sorted(random.sample(range(span + 1), count), reverse=True)
    step, price, day = min(0.03, 0.04 / count**0.5), PREVIOUS, []
    for second in seconds:
        price *= 1 + random.uniform(-step, step)
        day.append((CLOSES - second * SECOND, round(price, 1)))
    return day


def sound_day(random):
    """A calm day, which may gap at the open or later, and then stays there."""
    day = calm_day(random)
    lasting = [n for n, (at, _) in enumerate(day) if not n or day[-1][0] - at >= 60 * SECOND]
    start, move = random.choice([0, random.choice(lasting)]), random.choice([1, 1, 0.9, 1.09])
    return day[:start] + [(at, round(price * move, 1)) for at, price in day[start:]]


def with_faults(day, random):
    """Bad prints and short bursts, at most one between two sound ticks, then repeats and swaps.

    A print near a sound price cannot be told from one, and faults that agree with each other for
    a minute are a real move by definition. So each has a level of its own, beyond the threshold.
    """
    prices = [PREVIOUS, *(price for _, price in day)]
    times = [OPENS - SECOND, *(at for at, _ in day), CLOSES + SECOND]
    gaps = [(start, end) for start, end in pairwise(times) if end - start > SECOND]
    chosen = {random.choice([gaps[0], gaps[-1], random.choice(gaps)]) for _ in range(3)}
    ticks = list(day)
    wrong = [min(prices) * factor for factor in (0.01, 0.7, 0.85, 0.93)]
    wrong += [max(prices) * factor for factor in (1.07, 1.2, 1.4, 100)]
    random.shuffle(wrong)
    for start, end in random.sample(sorted(chosen), random.randint(0, len(chosen))):
        price, room = wrong.pop(), int((end - start) / SECOND) - 1
        first = random.randint(1, room)
        for _ in range(random.choice([1, 1, 2, 3, 20])):
            second = random.randint(first, min(first + 50, room))
            ticks.append((start + second * SECOND, round(price * random.uniform(0.999, 1.001), 1)))
    ticks.sort()
    for _ in range(random.choice([0, 1, 5])):
        place = random.randrange(len(ticks))
        again = place + random.choice([1, 1, 3, len(ticks)])
        ticks[again:again] = ticks[place : place + random.choice([1, 1, 4])]
    for place in random.sample(range(len(ticks)), len(ticks) // random.choice([3, 10, 1000])):
        ticks[place : place + 2] = ticks[place : place + 2][::-1]
    return ticks


def crash_day(random):
    """Prices leave 6000 by up to a fifth, in one leap or several, and may come part or all of the
    way back. Wherever they turn or end, they trade at least three times over a minute."""
    depth = random.uniform(0.06, 0.19) * random.choice([-1, 1])
    levels = [0] * random.randint(0, 1) + [depth]
    levels += random.choice([[], [0], [depth / 2], [depth / 3, depth * 0.9], [-depth / 4]])
    pace = random.choice([1, 10, 30, 600])
    path = []
    for before, level in pairwise([levels[0], *levels]):
        steps = random.choice([1, 2, 3, 10])
        path += [before + (level - before) * step / steps for step in range(1, steps)]
        path += [level] * max(3, 60 // pace + 1)
    first = random.choice([OPENS, CLOSES - (len(path) - 1) * pace * SECOND])
    return [
        (first + n * pace * SECOND, round(PREVIOUS * (1 + move) + random.uniform(-3, 3), 1))
        for n, move in enumerate(path)
    ]


def messages(ticks):
    return [{"symbol": "UKX", "ts": at.isoformat(), "price": str(price)} for at, price in ticks]


def true_figures(day):
    """The high, the low and the reference."""
    prices = [Decimal(str(price)) for _, price in day]
    return max(prices), min(prices), prices[-1]
