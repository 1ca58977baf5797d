"""How a starting worker's contracts and rulebook differ from those that ran before."""

import logging

from rules.contracts import Contracts
from rules.errors import InputError
from streams.cli.options import TermsFiles
from streams.cli.terminal import some_of

log = logging.getLogger("strikeline")


def review_change(before: Contracts, now: Contracts, files: TermsFiles) -> None:
    """A worker that lacks a contract passes its ticks over, so a forgotten option is refused."""
    kept, retired = before.keys() & now.keys(), before.keys() - now.keys()
    redefined = {name for name in kept if before.entries[name] != now.entries[name]}
    if files.contracts_file is None and (retired or redefined):
        raise InputError(
            "this prefix was last run with a contracts file, and the built-in contracts would drop "
            f"or change {some_of(retired | redefined)}; give --contracts, or another --prefix"
        )
    is_amended = before.rulebook.calendar.document() != now.rulebook.calendar.document()
    amended = {
        n for n in kept if is_amended or before[n].product.document() != now[n].product.document()
    }
    for names, change in (
        (retired, "Retiring"),
        (redefined | amended, "Changing the terms of"),
        (now.keys() - before.keys(), "Adding"),
    ):
        if names:
            log.warning("%s %s; every worker must have the same files", change, some_of(names))
