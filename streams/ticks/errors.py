"""Why a message, or one tick in it, is not read."""


class BadMessageError(Exception):
    """`reason` is one of a fixed few; `detail` names the value."""

    def __init__(self, reason: str, detail: str) -> None:
        self.reason, self.detail = reason, detail


class SchemasNeededError(Exception):
    """These schemas must be fetched before their messages can be read."""

    def __init__(self, ids: set[int]) -> None:
        self.ids = ids
