"""Messages to ticks. No message raises: a bad one becomes a reject.

The careful reader defines what a message means. From the messages that it reads, the decoder
learns the feed's few shapes, and a fast reader for each then takes nearly all that follow.
"""

import time
from contextlib import suppress
from operator import attrgetter
from typing import TYPE_CHECKING

from streams.ticks.advice import UnreadFeed
from streams.ticks.batch import Decoded, Reject, Tick, TickBatch, raw_tick
from streams.ticks.careful import FILTERED, CarefulReader, Outcome
from streams.ticks.errors import SchemasNeededError
from streams.ticks.fast import REFUSALS, FastReader
from streams.ticks.formats.choice import FormatChoice
from streams.ticks.mapping import TickMapping
from streams.ticks.messages import Messages, Record
from streams.ticks.shapes import Shape

if TYPE_CHECKING:
    from streams.ticks.registry_client import RegistryClient

_MAX_SHAPES = 8
_UNKNOWN_ID_SECONDS = 30
# Sampling costs many times what reading does, so it is done seldom once the first shapes are known.
_MESSAGES_PER_SAMPLE = 32
_FREE_SAMPLES = 10 + _MAX_SHAPES


class TickDecoder:
    """Keep one for as long as a feed is read, as it remembers the feed's schemas and shapes."""

    def __init__(self, mapping: TickMapping) -> None:
        self.mapping = mapping
        self.read_carefully = self._samples = 0  # messages that no fast reader has taken
        self.usual: FastReader | None = None  # of the commonest shape, if that is one price
        self.formats = FormatChoice(mapping)
        self.careful = CarefulReader(mapping, self.formats)
        self._unread = UnreadFeed(mapping, self.formats)
        self.advice = self._unread.advice
        self._readers: list[FastReader] = []  # the last to take a message comes first
        self._asked_at = 0.0
        self._registry: RegistryClient | None = None

    async def fetch_and_decode(self, messages: Messages) -> TickBatch:
        """Fetch the schemas that are new, and decode. After a RegistryError, try the same again."""
        while True:
            try:
                return self.decode(messages)
            except SchemasNeededError as needed:
                # Imported late, since aiohttp would slow the start of every replay of a file.
                from streams.ticks.registry_client import RegistryClient

                address, self._asked_at = self.mapping.registry, time.monotonic()
                assert address is not None
                self._registry = self._registry or RegistryClient(address, self.formats.add)
                await self._registry.fetch(needed.ids)

    def decode(self, messages: Messages) -> TickBatch:
        """As `read`, but into columns."""
        if self.usual:
            with suppress(*REFUSALS):
                return self.usual.read_as_columns(messages, self.leaves_out)
        return TickBatch.of_raw(*self.read(messages))

    def read(self, messages: Messages) -> Decoded:
        """Raises SchemasNeededError, if the mapping has a registry, for schemas that are new."""
        source, records, latest_ms = messages
        found, readers, unread = Decoded(source, [], [], {}), self._readers, iter(records)
        needed_ids, formats = set[int](), self.formats
        # An id that is unknown now may be registered before the next message that has it. So the
        # registry's answer serves one run of messages, and lapses if that is not read again soon.
        formats.sought_ids.clear()
        if formats.unknown_ids and time.monotonic() > self._asked_at + _UNKNOWN_ID_SECONDS:
            formats.unknown_ids.clear()
        while left := readers[0].read(unread, latest_ms, found) if readers else next(unread, None):
            for reader in readers[1:]:
                if not reader.read([left], latest_ms, found):
                    readers.remove(reader)
                    readers.insert(0, reader)
                    break
            else:
                try:
                    self._read_carefully(left, messages, found)
                except SchemasNeededError as needed:
                    needed_ids |= needed.ids
        if needed_ids:
            raise SchemasNeededError(needed_ids)
        formats.unknown_ids -= formats.sought_ids
        if len(records) > 1 or not self.usual:
            self._choose_usual()
        self._unread.note(records, found)
        return found

    def leaves_out(self, value: bytes) -> bool:
        """Whether a message is surely one that the filters leave out."""
        for reader in self._readers:  # noqa: SIM110 (a generator is slower)
            if not reader.shape.counts and reader.leaves_out(value):
                return True
        return False

    def _choose_usual(self) -> None:
        counting = [reader for reader in self._readers if reader.shape.counts]
        usual = max(counting, key=attrgetter("taken"), default=None)
        self.usual = usual if usual and usual.is_one_price else None
        for reader in counting:
            reader.taken = 0

    def _read_carefully(self, record: Record, messages: Messages, found: Decoded) -> None:
        outcomes = self.careful.read(record, messages)
        for outcome in outcomes:
            if isinstance(outcome, Tick):
                found.ticks.append(raw_tick(outcome))
            elif isinstance(outcome, Reject):
                found.rejects.append(outcome)
            else:
                found.ignored.setdefault(outcome, []).append(record.offset)
        self.read_carefully += 1
        is_sound = all(isinstance(outcome, Tick) or outcome == FILTERED for outcome in outcomes)
        if is_sound and self._samples < _FREE_SAMPLES + self.read_carefully // _MESSAGES_PER_SAMPLE:
            self._samples += 1
            with suppress(*REFUSALS):
                self._learn(record, outcomes)

    def _learn(self, record: Record, outcomes: list[Outcome]) -> None:
        counted = [isinstance(outcome, Tick) for outcome in outcomes]
        message_format = self.formats.of(record.value)
        document = message_format.decode_for_row(record.value)
        item = self.careful.items(document)[counted.index(any(counted))]
        shape = Shape(self.mapping, self.formats, message_format, document, item, any(counted))
        if any(shape.description == reader.shape.description for reader in self._readers):
            return
        reader, found = FastReader(shape), Decoded("", [], [], {})
        times = [outcome.at for outcome in outcomes if isinstance(outcome, Tick)]
        # The size of a count gives its unit, which the schema may contradict.
        if not reader.read([record], None, found) and [tick[2] for tick in found.ticks] == times:
            self._readers[_MAX_SHAPES - 1 :] = [reader]
