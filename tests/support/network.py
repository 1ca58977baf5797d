"""A way to a broker that can be cut, on loopback."""

import asyncio
import socket
import threading
from contextlib import suppress
from functools import cache


@cache
def _loop():
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop


def _run(work):
    return asyncio.run_coroutine_threadsafe(work, _loop()).result()


class Relay:
    """Passes connections on to a port. While it is cut, it holds what is sent, as TCP would."""

    def __init__(self, port):
        self._port = port
        self._is_whole = asyncio.Event()
        self._is_whole.set()
        self._writers = set()
        listener = socket.create_server(("127.0.0.1", 0), backlog=1024)
        self.address = f"127.0.0.1:{listener.getsockname()[1]}"
        self._server = _run(asyncio.start_server(self._serve, sock=listener))

    def cut(self):
        _loop().call_soon_threadsafe(self._is_whole.clear)

    def mend(self):
        _loop().call_soon_threadsafe(self._is_whole.set)

    def drop_connections(self):
        """Returns how many there were."""

        async def drop():
            for writer in self._writers:
                writer.transport.abort()
            return len(self._writers)

        return _run(drop())

    def close(self):
        _loop().call_soon_threadsafe(self._server.close)
        self.mend()
        self.drop_connections()

    async def _serve(self, reader, writer):
        self._writers.add(writer)
        with suppress(OSError):
            await self._is_whole.wait()
            answers, onward = await asyncio.open_connection("127.0.0.1", self._port)
            await asyncio.gather(self._pass(reader, onward), self._pass(answers, writer))
        self._writers.discard(writer)
        writer.close()

    async def _pass(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                await self._is_whole.wait()
                writer.write(data)
                await writer.drain()
        await self._is_whole.wait()
        writer.close()


class Route:
    """A client's own ways to the brokers: `relays[n]` leads to a listener of broker n."""

    def __init__(self, ports):
        self.ports = ports
        self.relays = list(map(Relay, ports))
        self.address = ",".join(relay.address for relay in self.relays)
