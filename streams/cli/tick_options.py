"""The options that say how a message becomes ticks."""

from streams.cli.options import bundle, option
from streams.ticks.decoding import TickFields

tick_field_options = bundle(
    "tick_fields",
    lambda tick_field: TickFields.parse(tick_field),
    option(
        "--tick-field",
        multiple=True,
        metavar="OURS=THEIRS",
        help="What the topic calls a field of a tick, e.g. ts=time. Repeatable.",
    ),
)
