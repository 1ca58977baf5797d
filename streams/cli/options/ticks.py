"""The options that say how a message becomes ticks. Secrets are never arguments."""

from pathlib import Path

from streams.cli.options.declaring import FILE, bundle, option
from streams.cli.options.kafka import read_secret
from streams.cli.options.reading import spelling_options
from streams.files.options import ReadOptions
from streams.ticks.mapping import TickMapping
from streams.ticks.registry import RegistryAddress


def _mapping(
    tick_field: tuple[str, ...],
    tick_list: str | None,
    tick_where: tuple[str, ...],
    price_scale: str | None,
    schema_registry: str | None,
    schema_registry_username: str | None,
    schema_registry_password_file: Path | None,
    schema_registry_token_file: Path | None,
    schema_registry_ca_file: Path | None,
    schema_registry_cert_file: Path | None,
    schema_registry_key_file: Path | None,
    schema_registry_key_password_file: Path | None,
) -> TickMapping:
    registry = None
    if schema_registry:
        variable = "STRIKELINE_SCHEMA_REGISTRY_"
        registry = RegistryAddress(
            schema_registry,
            schema_registry_username,
            read_secret(schema_registry_password_file, variable + "PASSWORD"),
            read_secret(schema_registry_token_file, variable + "TOKEN"),
            schema_registry_ca_file,
            schema_registry_cert_file,
            schema_registry_key_file,
            read_secret(schema_registry_key_password_file, variable + "KEY_PASSWORD"),
        )
    return TickMapping.parse(tick_field, tick_list, tick_where, price_scale, registry)


# Gives `tick_fields` to a command that reads files too, and so has the spelling options already.
message_options = bundle(
    "tick_fields",
    _mapping,
    option(
        "--tick-field",
        multiple=True,
        metavar="OURS=THEIRS",
        help="Where the feed has a field of a tick: a path (price=payload.px), @key, @timestamp, "
        "or nothing, to leave it unread. With date=, ts is the time of day. Repeatable.",
    ),
    option("--tick-list", metavar="PATH", help="Where a message holds a list of ticks."),
    option(
        "--tick-where",
        multiple=True,
        metavar="FIELD=VALUE",
        help="Only such ticks count. Repeatable; values for one field are alternatives.",
    ),
    option("--price-scale", metavar="FACTOR", help="For fixed-point prices, e.g. 1e-9."),
    option("--schema-registry", metavar="URL", help="For Avro, Protobuf or JSON Schema messages."),
    option("--schema-registry-username", metavar="NAME"),
    option(
        "--schema-registry-password-file",
        type=FILE,
        help="Or set STRIKELINE_SCHEMA_REGISTRY_PASSWORD.",
    ),
    option(
        "--schema-registry-token-file",
        type=FILE,
        help="A bearer token. Or set STRIKELINE_SCHEMA_REGISTRY_TOKEN.",
    ),
    option("--schema-registry-ca-file", type=FILE, help="The authority to trust, in PEM."),
    option("--schema-registry-cert-file", type=FILE, help="Our certificate, for mutual TLS."),
    option("--schema-registry-key-file", type=FILE),
    option(
        "--schema-registry-key-password-file",
        type=FILE,
        help="Or set STRIKELINE_SCHEMA_REGISTRY_KEY_PASSWORD.",
    ),
)


def _with_spellings(
    tick_fields: TickMapping, zone: str | None, date_order: str | None, decimal_mark: str | None
) -> TickMapping:
    return ReadOptions(None, zone, date_order, decimal_mark, ticks=tick_fields).mapping


# Gives `tick_fields` to a command that reads only a topic.
tick_field_options = bundle("tick_fields", _with_spellings, message_options, *spelling_options)
