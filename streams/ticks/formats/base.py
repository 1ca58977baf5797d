"""What every format provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import msgspec

from streams.ticks.messages import Record

MAX_MESSAGE_BYTES = 65_536
MAX_DEPTH = 1024

RowReader = Callable[[bytes], Any]


class MessageFormat(ABC):
    @abstractmethod
    def decode(self, message: bytes) -> Any:
        """The message as JSON would hold it, but that a time may be a datetime or a date.

        Decimals are text. Raises BadMessageError, and nothing else, whatever the bytes are.
        """

    def decode_for_row(self, message: bytes) -> Any:
        """As `decode`, but the tick's time may be left as the count that was written."""
        return self.decode(message)

    def row_reader(self, row_type: Any) -> RowReader:
        """Reads a message into a msgspec type. Raises for any that does not fit, and for any
        that `decode_for_row` would refuse or read otherwise. Override it only to be faster."""
        decode, convert = self.decode_for_row, msgspec.convert
        return lambda message: convert(decode(message), row_type)

    def decode_together(self, records: Sequence[Record], frame: bytes = b"") -> dict[bytes, Any]:
        """`decode_for_row` of each value that starts with the frame, if that is faster at once."""
        return {}
