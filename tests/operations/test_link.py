"""A link against a stand-in broker that cuts its answers at any byte."""

import asyncio
import random
from contextlib import asynccontextmanager

import pytest
from aiokafka.errors import KafkaConnectionError

from streams.kafka.client.link import Link


def framed(body):
    return len(body).to_bytes(4) + body


@asynccontextmanager
async def link_to(parts):
    """It answers the request for its versions, and sends the parts when it next hears anything."""

    async def serve(reader, writer):
        request = await reader.readexactly(int.from_bytes(await reader.readexactly(4)))
        writer.write(framed(request[4:8] + bytes(6)))
        await reader.read(1)
        for part in parts:
            writer.write(part)
            await asyncio.sleep(0.001)
        await reader.read()
        writer.close()

    async with asyncio.timeout(30), await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        link = Link(*server.sockets[0].getsockname())
        await link.connect()
        try:
            yield link
        finally:
            link.close()


@pytest.mark.parametrize("longest", [1, 3, 50, 10**7])
async def test_each_answer_comes_whole_however_the_stream_is_cut(longest):
    rng = random.Random(longest)
    answers = [rng.randbytes(size) for size in (5, 0, 0, 1, min(40 * longest, 10**6), 4, 0)]
    stream, parts = b"".join(map(framed, answers)), []
    while stream:
        parts.append(stream[: rng.randint(1, longest)])
        stream = stream[len(parts[-1]) :]
    async with link_to(parts) as link:
        # A login's answers are handed over as they came.
        assert await asyncio.gather(*(link._send_sasl_token(b"?") for _ in answers)) == answers


async def test_an_answer_to_nothing_breaks_the_link():
    async with link_to([framed(b"asked") + framed(b"unasked")]) as link:
        assert await link._send_sasl_token(b"?") == b"asked"
        await asyncio.sleep(0.05)
        assert not link.connected()
        with pytest.raises(KafkaConnectionError):
            await link._send_sasl_token(b"?")
