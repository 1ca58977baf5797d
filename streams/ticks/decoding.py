"""Messages to ticks. No message raises: a bad one becomes a reject.

The careful reader defines what a message means. From the messages that it reads, the decoder
learns the feed's few shapes, and a fast reader for each then takes nearly all that follow.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import compress, repeat
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from streams.ticks.advice import UnreadFeed
from streams.ticks.batch import Decoded, Reject, Tick, TickBatch, raw_tick
from streams.ticks.careful import FILTERED, CarefulReader, rejected
from streams.ticks.errors import BadMessageError, SchemasNeededError
from streams.ticks.fast import REFUSALS, FastReader
from streams.ticks.formats.choice import FormatChoice
from streams.ticks.formats.plain_json import JsonFormat
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import NO_TIME, Messages, RawMessage, TickMessage, sent_by_ms
from streams.ticks.row_types import UnsupportedShapeError
from streams.ticks.shapes import Shape

if TYPE_CHECKING:
    from streams.ticks.registry_client import RegistryClient

_MAX_SHAPES = 8
# Sampling costs several times what reading does, so one that teaches nothing is seldom repeated.
_MESSAGES_PER_FRUITLESS_SAMPLE = 32
_FREE_SAMPLES = 10
# With each run, a shape's count of messages fades. One that has faded away makes room for another.
_FADING, _FADED = 0.75, 1e-25


class TickDecoder:
    """Keep one for as long as a feed is read, as it remembers the feed's schemas and shapes."""

    def __init__(self, mapping: TickMapping) -> None:
        self.mapping = mapping
        self.read_carefully = 0  # how many messages no fast reader has taken
        self._formats = FormatChoice(mapping)
        self._careful = CarefulReader(mapping, self._formats.decode_key)
        self._unread = UnreadFeed(mapping, self._formats)
        self._readers: list[FastReader] = []  # the last to take a message comes first
        self._fruitless_samples = 0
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
        with self.run():
            batch = self._as_columns(messages) or self._message_by_message(messages)
        self._unread.note(messages, batch)
        return batch

    @contextmanager
    def run(self) -> Iterator[None]:
        """Around the reading of messages that came together."""
        self._formats.unknown_ids.begin_run()
        yield
        self._formats.unknown_ids.end_run()
        for reader in self._readers:
            reader.taken *= _FADING
        self._readers = [reader for reader in self._readers if reader.taken > _FADED]

    def read(self, source: str, messages: Iterator[RawMessage], latest_ms: int | None) -> Decoded:
        """Some of a run. With no `latest_ms`, they are not Kafka's records."""
        found, readers, needed_ids = Decoded(source, [], [], {}), self._readers, set()
        while (
            left := readers[0].read(messages, latest_ms, found) if readers else next(messages, None)
        ):
            for reader in readers[1:]:
                if not reader.read([left], latest_ms, found):
                    readers.remove(reader)
                    readers.insert(0, reader)
                    break
            else:
                try:
                    self._read_carefully(left, latest_ms, found)
                except SchemasNeededError as needed:
                    needed_ids |= needed.ids
        if needed_ids:
            raise SchemasNeededError(needed_ids)
        return found

    def usual_reader(self, *, counts: bool = True) -> FastReader | None:
        """That of the commonest shape that counts, or does not, unless it has a list or a bar."""
        readers = (reader for reader in self._readers if reader.shape.counts == counts)
        usual = max(readers, key=attrgetter("taken"), default=None)
        return usual if usual and usual.is_simple else None

    def advice(self, at_least: int = 10) -> str | None:
        """If so many messages have been read and none gave a tick: why, and what would mend it."""
        return self._unread.advice(at_least)

    def _as_columns(self, messages: Messages) -> TickBatch | None:
        with suppress(*REFUSALS):
            return reader.read_as_columns(messages) if (reader := self.usual_reader()) else None
        return None

    def _message_by_message(self, messages: Messages) -> TickBatch:
        source, places, values, written, keys, latest_ms = messages
        columns = (places, values, keys or repeat(None), written or repeat(NO_TIME))
        found = self.read(source, zip(*columns, strict=False), latest_ms if written else None)
        batch = TickBatch.of_raw(source, found.ticks, found.rejects)
        batch.ignored = found.ignored
        return batch

    def _read_carefully(self, raw: RawMessage, latest_ms: int | None, found: Decoded) -> None:
        sent_by = None if latest_ms is None else sent_by_ms(raw[3], latest_ms)
        message = TickMessage(found.source, *raw, sent_by)
        try:
            outcomes = self._careful.read(self._formats.decode(message.value), message)
        except BadMessageError as bad:
            outcomes = [rejected(message, bad)]
        for outcome in outcomes:
            if isinstance(outcome, Tick):
                found.ticks.append(raw_tick(outcome))
            elif isinstance(outcome, Reject):
                found.rejects.append(outcome)
            else:
                found.ignored.setdefault(outcome, []).append(message.place)
        self.read_carefully += 1
        allowed = _FREE_SAMPLES + self.read_carefully // _MESSAGES_PER_FRUITLESS_SAMPLE
        is_sound = all(isinstance(outcome, Tick) or outcome == FILTERED for outcome in outcomes)
        if is_sound and self._fruitless_samples < allowed and len(self._readers) < _MAX_SHAPES:
            self._fruitless_samples += not self._learn(raw, outcomes)

    def _learn(self, raw: RawMessage, outcomes: Sequence[Any]) -> bool:
        counted = [isinstance(outcome, Tick) for outcome in outcomes]
        with suppress(UnsupportedShapeError, *REFUSALS):
            message_format = self._formats.of(raw[1])
            document = message_format.decode_for_row(raw[1])
            shape = Shape(
                self.mapping,
                self._formats.decode_key,
                document,
                self._careful.items(document)[counted.index(any(counted))],
                counts=any(counted),
                is_plain_json=isinstance(message_format, JsonFormat),
            )
            learned = [(reader.format, reader.shape.description) for reader in self._readers]
            if (message_format, shape.description) not in learned:
                reader = FastReader(shape, message_format)
                found, ticks = Decoded("", [], [], {}), compress(outcomes, counted)
                is_taken = not reader.read([raw], None, found)
                # The size of a count gives its unit, which the schema may contradict.
                if is_taken and [tick[2] for tick in found.ticks] == [tick.at for tick in ticks]:
                    self._readers.append(reader)
                    return True
        return False

    def _registry_client(self) -> "RegistryClient":
        # Imported late, since aiohttp would slow the start of every replay of a file.
        from streams.ticks.registry_client import RegistryClient

        assert self.mapping.registry is not None
        self._registry = self._registry or RegistryClient(self.mapping.registry, self._formats.add)
        return self._registry
