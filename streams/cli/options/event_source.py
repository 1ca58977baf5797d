"""Where `book` and `explain` get their events: a live service, a saved file, or a replay."""

import asyncio
import functools
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from rules.errors import InputError, quoted, unknown
from rules.rulebook.contracts import Contracts
from streams.analysis.saved_events import looks_like_events, read_events
from streams.cli.options.declaring import Decorator, bundle, option, policy_option
from streams.cli.options.replay import replay_options
from streams.events.sequence import SequenceCheck
from streams.events.series import Event
from streams.kafka.history import blocking, read_series, read_terms
from streams.replay.choice import under_policy
from streams.replay.request import ReplayRequest


def replay_options_without(**fixed: Any) -> Decorator:
    """The options of a replay, but for some that mean nothing to a command, or that it redefines.

    None of these commands has `--live-book`: each needs its opening book among the events.
    """
    fixed["from_live_book"] = False

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        full: Any = replay_options(command)
        fewer: Any = functools.wraps(full)(functools.partial(full, **fixed))
        fewer.__click_params__ = [own for own in full.__click_params__ if own.name not in fixed]
        return fewer  # type: ignore[no-any-return]

    return decorate


@dataclass(frozen=True)
class EventSource:
    request: ReplayRequest
    events_files: tuple[str, ...]
    policy: str | None

    @functools.cached_property
    def _saved(self) -> tuple[str, ...]:
        files = self.request.files
        if self.events_files and files:
            raise InputError("give either --events or a FILE of prices, not both")
        return self.events_files or (files if files and looks_like_events(files[0]) else ())

    @property
    def _is_live(self) -> bool:
        return not (self.request.files or self.events_files)

    @property
    def is_replay(self) -> bool:
        return not (self._is_live or self._saved)

    def contracts(self) -> Contracts:
        """A live service's own terms, unless the user gives others."""
        choice = self.request.choice
        is_given = choice.product or choice.terms.contracts_file or choice.terms.rulebook_file
        contracts = self._live_terms() if self._is_live and not is_given else choice.contracts()
        return under_policy(contracts, self.policy)

    def retired(self, names: Collection[str]) -> set[str]:
        """Those of a live service's contracts that its workers no longer have."""
        try:
            return set(names) - self._live_terms().keys() if self._is_live else set()
        except InputError:  # a reader may have the right to the series topic alone
            return set()

    def _live_terms(self) -> Contracts:
        connection = self.request.require_connection("the live service")
        return asyncio.run(read_terms(connection, self.request.topics))

    def events(self) -> Iterator[Event]:
        """Those of the chosen contracts, or of all, each contract's in order.

        Refusals are left out: they change nothing, and may name a contract that does not exist.
        """
        return (event for event in self._all_events() if event.type != "ruling.refused")

    def _all_events(self) -> Iterator[Event]:
        request = self.request
        if self._is_live and request.connection is None:
            raise InputError(
                "name a FILE of prices or of saved events, or give --brokers for the live service"
            )
        if self.is_replay:
            (replay,) = request.tracked(self.contracts())
            yield from request.reported(replay)
            return
        self._refuse_replay_options()
        names, check, seen = request.choice.names, SequenceCheck(), set()
        for place, event in self._published():
            seen.add(event.contract)
            if not names or event.contract in names:
                yield check.admit(place, event)
        for name in sorted(set(names) - seen):
            if self._saved:
                raise InputError(f"{self._saved[0]}: {unknown('contract', name, seen)}")
            raise InputError(f"{request.topics.series} has no event of contract {quoted(name)}")

    def _published(self) -> Iterator[tuple[str, Event]]:
        for path in self._saved:
            yield from read_events(path)
        if self._is_live:
            request, names = self.request, self.request.choice.names or None
            connection = request.require_connection("the live service")
            for events in blocking(read_series(connection, request.topics, names)):
                yield from ((request.topics.series, event) for event in events)

    def _refuse_replay_options(self) -> None:
        request = self.request
        for flag, value in (
            ("--from", request.first_day),
            ("--to", request.last_day),
            ("--rulings", request.rulings_file),
            ("--book", request.book_file),
            ("--accept-jumps", request.accept_jumps),
        ):
            if value:
                mend = "; to choose a day, give --date" if flag in ("--from", "--to") else ""
                raise InputError(f"{flag} applies only to a replay of prices{mend}")


source_options = bundle(
    "source",
    EventSource,
    option(
        "--events",
        "events_files",
        multiple=True,
        metavar="FILE",
        help="Saved series events, as JSON Lines. Repeatable.",
    ),
    policy_option,
    replay_options_without(ticks="ticks", from_offset=(), to_offset=(), tick_field=()),
)
