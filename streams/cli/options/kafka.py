"""The options that say where Kafka is, and how to log in. Secrets are never arguments."""

import os
from collections.abc import Callable
from pathlib import Path

import click

from rules.errors import InputError
from streams.cli.options.declaring import FILE, Decorator, bundle, option
from streams.kafka.client.connection import Connection
from streams.kafka.client.tokens import (
    ClientCredentials,
    Token,
    TokenCommand,
    TokenFile,
    TokenProvider,
)
from streams.kafka.topics.checks import Replication
from streams.kafka.topics.names import DEFAULT_PARTITIONS, Topics
from streams.replay.choice import read_text

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")


def _connection(
    brokers: str | None,
    security_protocol: str,
    sasl_mechanism: str,
    sasl_username: str | None,
    sasl_password_file: Path | None,
    ssl_ca_file: Path | None,
    ssl_cert_file: Path | None,
    ssl_key_file: Path | None,
    ssl_key_password_file: Path | None,
    oauth_token_url: str | None,
    oauth_client_id: str | None,
    oauth_client_secret_file: Path | None,
    oauth_scope: str | None,
    oauth_token_file: Path | None,
    oauth_token_command: str | None,
    oauth_extension: tuple[str, ...],
) -> Connection | None:
    if brokers is None:
        return None
    sources: list[Callable[[], Token]] = []
    if oauth_token_url:
        secret = read_secret(oauth_client_secret_file, "STRIKELINE_OAUTH_CLIENT_SECRET")
        if not (oauth_client_id and secret):
            raise InputError(
                "--oauth-token-url needs --oauth-client-id, and STRIKELINE_OAUTH_CLIENT_SECRET or "
                "--oauth-client-secret-file"
            )
        sources.append(
            ClientCredentials(oauth_token_url, oauth_client_id, secret, oauth_scope, ssl_ca_file)
        )
    if oauth_token_file:
        sources.append(TokenFile(oauth_token_file))
    if oauth_token_command:
        sources.append(TokenCommand(oauth_token_command))
    if len(sources) > 1:
        raise InputError(
            "give only one of --oauth-token-url, --oauth-token-file and --oauth-token-command"
        )
    return Connection(
        brokers,
        security_protocol,
        sasl_mechanism,
        sasl_username,
        read_secret(sasl_password_file, "STRIKELINE_SASL_PASSWORD"),
        ssl_ca_file,
        ssl_cert_file,
        ssl_key_file,
        read_secret(ssl_key_password_file, "STRIKELINE_SSL_KEY_PASSWORD"),
        TokenProvider(sources[0], oauth_extension) if sources else None,
    )


def read_secret(path: Path | None, variable: str) -> str | None:
    if path is None:
        return os.environ.get(variable)
    if secret := read_text(path).rstrip("\r\n"):
        return secret
    raise InputError(f"{path}: the file is empty")


def connection_options(*, required: bool = True) -> Decorator:
    """Gives the command `connection`, which is None if it is not required and not given."""
    return bundle(
        "connection",
        _connection,
        option("--brokers", required=required, metavar="HOST:PORT", help="Kafka, comma-separated."),
        option(
            "--security-protocol",
            type=click.Choice(_PROTOCOLS, case_sensitive=False),
            default="PLAINTEXT",
            metavar="NAME",
            help=", ".join(_PROTOCOLS) + ".",
        ),
        option(
            "--sasl-mechanism",
            type=click.Choice(_MECHANISMS, case_sensitive=False),
            default="PLAIN",
            metavar="NAME",
            help=", ".join(_MECHANISMS) + ".",
        ),
        option("--sasl-username", metavar="NAME"),
        option("--sasl-password-file", type=FILE, help="Or set STRIKELINE_SASL_PASSWORD."),
        option("--ssl-ca-file", type=FILE, help="The authority to trust, in PEM."),
        option("--ssl-cert-file", type=FILE, help="Our certificate, for mutual TLS."),
        option("--ssl-key-file", type=FILE),
        option("--ssl-key-password-file", type=FILE, help="Or set STRIKELINE_SSL_KEY_PASSWORD."),
        option("--oauth-token-url", metavar="URL", help="An OIDC provider's token endpoint."),
        option("--oauth-client-id", metavar="ID"),
        option(
            "--oauth-client-secret-file", type=FILE, help="Or set STRIKELINE_OAUTH_CLIENT_SECRET."
        ),
        option("--oauth-scope", metavar="SCOPE"),
        option("--oauth-token-file", type=FILE, help="Or a token that something keeps fresh."),
        option("--oauth-token-command", metavar="COMMAND", help="Or a program that prints one."),
        option(
            "--oauth-extension",
            multiple=True,
            metavar="NAME=VALUE",
            help="Sent with the token. Repeatable.",
        ),
    )


partitions_option = option(
    "--partitions",
    type=click.IntRange(1, 1000),
    default=DEFAULT_PARTITIONS,
    help="For topics that are created.",
)

group_timeout_option = option(
    "--group-timeout",
    type=click.IntRange(1, 300),
    default=10,
    metavar="SECONDS",
    help="How long a worker may be silent before the others take its partitions.",
)

replication_options = bundle(
    "replication",
    Replication,
    option(
        "--replication-factor",
        "factor",
        type=click.IntRange(1, 100),
        help="The replicas that our topics must have. By default 3, or one on each broker.",
    ),
    option(
        "--min-insync-replicas",
        "min_in_sync",
        type=click.IntRange(1, 100),
        help="The replicas that must hold each write. By default 2, with 3 or more replicas.",
    ),
)

ticks_option = option("--ticks", metavar="TOPIC", default="ticks", help="The tick topic.")

_prefix_option = option(
    "--prefix",
    metavar="NAME",
    default="strikeline",
    help="Names our topics, such as NAME.series, and the workers' consumer group.",
)

# Both give the command `topics`. The second is for those that never touch the ticks.
topics_options = bundle("topics", Topics, ticks_option, _prefix_option)
prefix_options = bundle("topics", lambda prefix: Topics(prefix), _prefix_option)
