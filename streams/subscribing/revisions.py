"""A listing's revision, such as `7-3fa9c21b0e`: how many steps it holds, and a hash of which.

Contracts have no order among themselves, so the count alone would not say which steps those are.
"""

import hashlib
import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import reduce
from itertools import combinations, islice
from operator import xor
from typing import NamedTuple

from rules.errors import InputError, quoted
from streams.events.series import Event

_MARK_BYTES = 5
_REVISION = re.compile(rf"(\d{{1,9}})-([0-9a-f]{{{2 * _MARK_BYTES}}})", re.ASCII)
_MAX_STEPS_HASHED = 2_000_000


class Step(NamedTuple):
    """A close, or a ruling that changed the listing for `day`. `mark` is a hash of its end."""

    written_ms: int
    seq: int
    contract: str
    day: date
    mark: int


def step_ending_with(event: Event, written_ms: int, day: date) -> Step:
    digest = hashlib.sha256(f"{event.id} {event.seq}".encode()).digest()
    return Step(written_ms, event.seq, event.contract, day, int.from_bytes(digest[:_MARK_BYTES]))


def parse_revision(value: object, name: str = "revision") -> str:
    if value != "0" and not _REVISION.fullmatch(str(value)):
        raise InputError(f"{name} {quoted(value)} is not 0, or a revision such as 7-3fa9c21b0e")
    return str(value)


def revision_of(steps: Sequence[Step]) -> str:
    return f"{len(steps)}-{_hash(steps):0{2 * _MARK_BYTES}x}" if steps else "0"


def steps_in(revision: str, steps: Sequence[Step]) -> list[Step] | None:
    """Those of today's steps that an earlier revision held. None if it is not ours.

    The steps since are nearly always the newest. Other choices are tried too, since two workers'
    clocks may differ, and a contract may have been left out before.
    """
    count, _, digits = revision.partition("-")
    since = len(steps) - int(count)
    if since < 0:
        return None
    newest_first = sorted(steps, key=lambda step: (step.written_ms, step.seq), reverse=True)
    wanted = _hash(steps) ^ int(digits or "0", 16)
    for later in islice(combinations(newest_first, since), _MAX_STEPS_HASHED // (since + 1) + 1):
        if _hash(later) == wanted:
            marks = {step.mark for step in later}
            return [step for step in steps if step.mark not in marks]
    return None


def _hash(steps: Iterable[Step]) -> int:
    return reduce(xor, (step.mark for step in steps), 0)
