"""Why a message, or one tick in it, is rejected."""


class BadMessageError(Exception):
    """`reason` is one of a fixed few; `detail` names the value."""

    def __init__(self, reason: str, detail: str) -> None:
        self.reason, self.detail = reason, detail
