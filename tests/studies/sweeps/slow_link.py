"""A port of this machine that passes all on to another, late."""

import asyncio
from contextlib import contextmanager, suppress
from threading import Thread


@contextmanager
def slow_link(port, seconds):
    """Yields the port that leads to `port`, with this delay in each direction."""
    loop, writers = asyncio.new_event_loop(), []

    def write(writer, data):
        if not writer.is_closing():
            writer.write(data)

    async def carry(reader, writer):
        writers.append(writer)
        with suppress(OSError):
            while data := await reader.read(2**16):
                loop.call_later(seconds, write, writer, data)
        loop.call_later(seconds, writer.close)

    async def connect(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    async def close():
        server.close()
        for writer in writers:
            writer.transport.abort()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    server = loop.run_until_complete(asyncio.start_server(connect, "127.0.0.1", 0))
    thread = Thread(target=loop.run_forever)
    thread.start()
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.run_until_complete(close())
        loop.close()
