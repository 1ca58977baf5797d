"""The options of the commands that read a live service: where it is, and which contracts."""

from streams.cli.options.declaring import bundle, option, terms_options
from streams.cli.options.kafka import connection_options, prefix_options
from streams.kafka.client.connection import Connection
from streams.kafka.topics.names import Topics
from streams.replay.choice import TermsFiles
from streams.subscribing.scope import Scope

INTERRUPTED = 130


def _scope(
    names: tuple[str, ...], terms: TermsFiles, topics: Topics, connection: Connection
) -> Scope:
    return Scope(connection, topics, names, terms.contracts() if terms.contracts_file else None)


scope_options = bundle(
    "scope",
    _scope,
    option("--contract", "names", multiple=True, metavar="NAME", help="Only this one. Repeatable."),
    terms_options,
    prefix_options,
    connection_options(),
)

without_option = option(
    "--without", multiple=True, metavar="NAME", help="Leave out of the listing. Repeatable."
)
