"""Messages to ticks. No message raises: a bad one becomes a reject.

The careful reader defines what a message means. From the messages that it reads, the decoder
learns the feed's few shapes, and a fast reader for each then takes nearly all that follow.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from streams.ticks.advice import UnreadFeed
from streams.ticks.batch import Reject, Tick, TickBatch
from streams.ticks.careful import FILTERED, CarefulReader, Outcome, rejected
from streams.ticks.errors import BadMessageError
from streams.ticks.fast import FastReader
from streams.ticks.formats.base import MAX_DEPTH, MAX_MESSAGE_BYTES
from streams.ticks.formats.choice import FormatChoice, SchemasNeededError
from streams.ticks.formats.plain_json import JsonFormat, is_too_deep
from streams.ticks.interleaving import interleaved
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages, TickMessage
from streams.ticks.row_types import UnsupportedShapeError
from streams.ticks.shapes import Shape

if TYPE_CHECKING:
    from streams.ticks.registry_client import RegistryClient

_MAX_SHAPES = 8
_SAMPLES_PER_RUN = 3
# Sampling costs several times what reading does, so one that teaches nothing is seldom repeated.
_MESSAGES_PER_FRUITLESS_SAMPLE = 32
_FREE_SAMPLES = 10
# A shape that no message has had for so many runs makes room for another.
_IDLE_RUNS = 200


@dataclass
class _LearnedReader:
    reader: FastReader
    used_in_run: int
    taken: float = 0.0  # messages, of which the latest weigh the most


class TickDecoder:
    """Keep one for as long as a feed is read, as it remembers the feed's schemas and shapes."""

    def __init__(self, mapping: TickMapping) -> None:
        self.mapping = mapping
        self.read_carefully = 0  # how many messages no fast reader has taken
        self._formats = FormatChoice(mapping)
        self._careful = CarefulReader(mapping, self._formats.decode_key)
        self._unread = UnreadFeed(mapping, self._formats)
        self._learned: list[_LearnedReader] = []
        self._runs = self._fruitless_samples = 0
        self._registry: RegistryClient | None = None

    async def fetch_and_decode(self, messages: Messages) -> TickBatch:
        """Fetch the schemas that are new, and decode. After a RegistryError, try the same again."""
        while True:
            try:
                return self.decode(messages)
            except SchemasNeededError as needed:
                await self._registry_client().fetch(needed.ids)

    def decode(self, messages: Messages) -> TickBatch:
        """Raises SchemasNeededError, if the mapping has a registry, for schemas that are new."""
        self._runs += 1
        self._formats.unknown_ids.begin_run()
        parts: list[TickBatch] = []
        left, beyond_limits = _split_at_limits(messages)
        for learned in self._learned:
            left = self._read_fast(learned, left, parts)
        for _ in range(_SAMPLES_PER_RUN):
            allowed = _FREE_SAMPLES + self.read_carefully // _MESSAGES_PER_FRUITLESS_SAMPLE
            if not left.values or self._fruitless_samples >= allowed:
                break
            # The sample varies, so that a message of no use cannot always stand in the way.
            if new := self._learn(left.message(self._fruitless_samples % len(left.values))):
                left = self._read_fast(new, left, parts)
            else:
                self._fruitless_samples += 1
        self._learned = sorted(
            (one for one in self._learned if self._runs - one.used_in_run < _IDLE_RUNS),
            key=lambda one: -one.taken,
        )
        parts += [self.decode_carefully(rest) for rest in (left, beyond_limits) if rest.values]
        self._formats.unknown_ids.end_run()
        batch = interleaved(messages.source, parts)
        self._unread.note(messages, batch)
        return batch

    def decode_carefully(self, messages: Messages) -> TickBatch:
        """The same as `decode`, without the fast readers."""
        ticks, rejects, needed_ids = [], [], set()
        ignored: dict[str, list[int]] = {}
        for index, place in enumerate(messages.places):
            try:
                outcomes = self._read_carefully(messages.message(index))
            except SchemasNeededError as needed:
                needed_ids |= needed.ids
                continue
            for outcome in outcomes:
                if isinstance(outcome, Tick):
                    ticks.append(outcome)
                elif isinstance(outcome, Reject):
                    rejects.append(outcome)
                else:
                    ignored.setdefault(outcome, []).append(place)
        if needed_ids:
            raise SchemasNeededError(needed_ids)
        self.read_carefully += len(messages.places)
        batch = TickBatch.of(messages.source, ticks, rejects)
        batch.ignored = ignored
        return batch

    def advice(self, at_least: int = 10) -> str | None:
        """If so many messages have been read and none gave a tick: why, and what would mend it."""
        return self._unread.advice(at_least)

    def _read_carefully(self, message: TickMessage) -> list[Outcome]:
        try:
            return self._careful.read(self._formats.decode(message.value), message)
        except BadMessageError as bad:
            return [rejected(message, bad)]

    def _read_fast(
        self, learned: _LearnedReader, messages: Messages, parts: list[TickBatch]
    ) -> Messages:
        """Adds to `parts`, and returns the messages that are left."""
        learned.taken *= 0.75
        if not messages.values:
            return messages
        batch, left = learned.reader.read(messages)
        if taken := len(messages.values) - len(left):
            learned.taken += taken
            learned.used_in_run = self._runs
            parts.append(batch)
        return messages.select(left)

    def _learn(self, message: TickMessage) -> _LearnedReader | None:
        if message.value is None or len(self._learned) >= _MAX_SHAPES:
            return None
        with suppress(BadMessageError, SchemasNeededError, UnsupportedShapeError):
            message_format = self._formats.of(message.value)
            document = message_format.decode(message.value)
            outcomes = self._careful.read(document, message)
            counted = [isinstance(outcome, Tick) for outcome in outcomes]
            if not all(
                counts or one == FILTERED for counts, one in zip(counted, outcomes, strict=True)
            ):
                return None
            shape = Shape(
                self.mapping,
                self._formats.decode_key,
                document,
                self._careful.items(document)[counted.index(any(counted))],
                counts=any(counted),
                is_plain_json=isinstance(message_format, JsonFormat),
            )
            readers = (learned.reader for learned in self._learned)
            learned = [(reader.format, reader.shape.description) for reader in readers]
            if (message_format, shape.description) not in learned:
                reader = FastReader(shape, message_format, message.value)
                self._learned.append(_LearnedReader(reader, self._runs))
                return self._learned[-1]
        return None

    def _registry_client(self) -> "RegistryClient":
        # Imported late, since aiohttp would slow the start of every replay of a file.
        from streams.ticks.registry_client import RegistryClient

        assert self.mapping.registry is not None
        self._registry = self._registry or RegistryClient(self.mapping.registry, self._formats.add)
        return self._registry


def _split_at_limits(messages: Messages) -> tuple[Messages, Messages]:
    """The messages that a fast reader may be given, and those that may be too large or deep."""
    surely_shallow = 2 * MAX_DEPTH
    if max(map(len, filter(None, messages.values)), default=0) <= surely_shallow:
        return messages, messages.select([])
    within: list[int] = []
    beyond: list[int] = []
    for index, value in enumerate(messages.values):
        is_beyond = (
            value is not None
            and len(value) > surely_shallow
            and (len(value) > MAX_MESSAGE_BYTES or is_too_deep(value))
        )
        (beyond if is_beyond else within).append(index)
    return messages.select(within), messages.select(beyond)
