"""What a worker needs of a consumer in a group, and aiokafka does not offer."""

from collections.abc import Awaitable, Callable
from typing import Any

# After this long with a busy partition's records unread, aiokafka fetches the idle ones alone. The
# broker holds that fetch to gather records, and the busy partition's next fetch waits behind it.
_PREFETCH_BACKOFF_SECONDS = 1


def prepare_member(consumer: Any, on_error: Callable[[Exception], Awaitable[None]]) -> None:
    """aiokafka would keep a group's error for the next fetch, and none comes without a group."""
    consumer._coordinator._push_error_to_user = on_error
    consumer._fetcher._prefetch_backoff = _PREFETCH_BACKOFF_SECONDS


def rejoin(consumer: Any) -> None:
    """Start a rebalance."""
    consumer._coordinator.request_rejoin()
