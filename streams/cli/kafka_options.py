"""The options that say where Kafka is, and how to log in. Secrets are never arguments."""

import os
from pathlib import Path

import click

from rules.errors import InputError
from streams.cli.options import FILE, Decorator, bundle, option, read_text
from streams.kafka.connection import Connection
from streams.kafka.topics import Topics

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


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
) -> Connection | None:
    if brokers is None:
        return None
    return Connection(
        brokers,
        security_protocol,
        sasl_mechanism,
        sasl_username,
        _secret(sasl_password_file, "STRIKELINE_SASL_PASSWORD"),
        ssl_ca_file,
        ssl_cert_file,
        ssl_key_file,
        _secret(ssl_key_password_file, "STRIKELINE_SSL_KEY_PASSWORD"),
    )


def _secret(path: Path | None, variable: str) -> str | None:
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
