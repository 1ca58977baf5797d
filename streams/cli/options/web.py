"""The options that say where the dashboard, the metrics and the health checks are served."""

import socket
from dataclasses import dataclass

import click

from streams.cli.options.declaring import bundle, option
from streams.web.server import PortInUseError, listen

DEFAULT_PORT = 6066


@dataclass(frozen=True)
class WebAddress:
    web_host: str
    web_port: int | None

    def listen(self) -> socket.socket:
        return listen(self.web_host, DEFAULT_PORT if self.web_port is None else self.web_port)

    def listen_if_free(self) -> socket.socket | None:
        """None if the default port is in use. One that was asked for by number must be free."""
        try:
            return self.listen()
        except PortInUseError:
            if self.web_port is None:
                return None
            raise


web_options = bundle(
    "web",
    WebAddress,
    option(
        "--web-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="Where the dashboard listens. It has no login.",
    ),
    option(
        "--web-port",
        type=click.IntRange(0, 65_535),
        metavar="N",
        help=f"By default {DEFAULT_PORT}. With 0, any free port.",
    ),
)
