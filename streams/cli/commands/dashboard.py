"""`strikeline dashboard`"""

import asyncio
import logging

import click

from streams.cli.options.declaring import log_options
from streams.cli.options.kafka import connection_options, prefix_options
from streams.cli.options.web import WebAddress, web_options
from streams.cli.service import serve
from streams.kafka.client.connection import Connection
from streams.kafka.client.reading import open_reader
from streams.kafka.topics.names import Topics
from streams.web.following import Follower
from streams.web.server import address_of, serving

log = logging.getLogger("strikeline")


@click.command()
@prefix_options
@web_options
@log_options
@connection_options()
def dashboard(topics: Topics, web: WebAddress, connection: Connection) -> None:
    """Serve the dashboard alone, with no worker.

    It only reads, and joins no consumer group. SIGTERM or Ctrl-C stops it.

    \b
      strikeline dashboard --brokers 127.0.0.1:9092 --web-port 8080
    """
    listener = web.listen()

    async def work(stopping: asyncio.Event) -> None:
        async with open_reader(connection):
            pass  # a wrong address or password is an error now, and later only a warning
        follower = Follower(connection, topics)
        follower.begin()
        async with serving(listener, follower):
            log.info("The dashboard is at %s", address_of(listener))
            await stopping.wait()

    serve(work)
