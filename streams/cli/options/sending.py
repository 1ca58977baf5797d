"""The options of the commands that send rulings."""

import sys
from datetime import timedelta
from pathlib import Path

import click

from rules.errors import InputError
from streams.cli.options.declaring import FILE, SECONDS, bundle, format_option, option
from streams.cli.options.kafka import connection_options, prefix_options, read_secret
from streams.cli.output.ruling_sender import Sender
from streams.desk.signing import Signer
from streams.kafka.client.connection import Connection
from streams.kafka.ruling_client import RulingClient
from streams.kafka.topics.names import Topics

_VARIABLE = "STRIKELINE_KEY_PASSPHRASE"


def _sender(
    key: Path | None,
    key_passphrase_file: Path | None,
    save: Path | None,
    dry_run: bool,
    force: bool,
    wait: timedelta,
    output_format: str,
    topics: Topics,
    connection: Connection | None,
) -> Sender:
    def passphrase() -> str:
        if secret := read_secret(key_passphrase_file, _VARIABLE):
            return secret
        if not sys.stdin.isatty():
            raise InputError(f"{key} has a passphrase; set {_VARIABLE} or --key-passphrase-file")
        return str(click.prompt(f"Passphrase for {key}", hide_input=True, err=True))

    if connection is None and save is None:
        raise click.UsageError("Missing option '--brokers'.")
    if key and save and save.exists() and save.samefile(key):
        raise InputError(f"--save {save} would overwrite the key")
    signer = Signer(key, passphrase, topics.prefix) if key else None
    client = RulingClient(connection, topics, wait.total_seconds())
    return Sender(client, signer, save, dry_run, force, output_format)


sender_options = bundle(
    "sender",
    _sender,
    option("--key", type=FILE, help="Sign with this private OpenSSH key."),
    option("--key-passphrase-file", type=FILE, help=f"Or set {_VARIABLE}, or type it when asked."),
    option("--save", type=FILE, help="Write it here for a second person, and send nothing."),
    option("--dry-run", is_flag=True, help="Show what it would do, and send nothing."),
    option(
        "--force", is_flag=True, help="Send it unasked, even if it looks like a typing mistake."
    ),
    option("--wait", type=SECONDS, default="30", help="How long to wait for the answer."),
    format_option("table", "jsonl"),
    prefix_options,
    connection_options(required=False),
)
