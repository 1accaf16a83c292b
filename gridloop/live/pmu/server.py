"""The stream's clients, which are served on a thread of their own and are never waited for."""

import asyncio
import socket
import threading
import time
from collections import Counter
from contextlib import suppress

from gridloop.errors import RunError
from gridloop.live.pmu import frames

MOST_CLIENTS, MOST_COMMANDS_A_SECOND = 16, 20
SILENCE_S = 10.0  # that a client may keep while it has not asked for data
BUFFER_BYTES = 2**16  # in the system, and as much again here, beyond which a client is too slow


class Server:
    """Listens until it is closed. `dropped` counts the clients that were cut off, by the cause."""

    def __init__(self, stream: frames.Stream, host: str, port: int) -> None:
        self.stream, self.number = stream, 0
        self.clients: set[asyncio.StreamWriter] = set()
        self.listening: set[asyncio.StreamWriter] = set()
        self.dropped = Counter(dict.fromkeys(("slow", "silent", "nonsense", "too_many"), 0))
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self.socket = socket.create_server((host, port), family=family)
        except (OSError, UnicodeError, TypeError) as error:
            raise RunError(f"realtime.pmu: cannot listen on {host}:{port}: {error}") from None
        self.port: int = self.socket.getsockname()[1]
        self.loop, self.closing = asyncio.new_event_loop(), asyncio.Event()
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def send(self, number: int, frame: bytes) -> None:
        """Hand over a data frame, from the plant's thread."""
        self.number = number
        if self.listening:
            self.loop.call_soon_threadsafe(self._broadcast, frame)

    def close(self) -> None:
        self.loop.call_soon_threadsafe(self.closing.set)
        self.thread.join(5)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(self._listen())

    async def _listen(self) -> None:
        server = await asyncio.start_server(self._serve, sock=self.socket)
        await self.closing.wait()
        server.close()
        for client in list(self.clients):
            client.transport.abort()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    def _broadcast(self, frame: bytes) -> None:
        for client in list(self.listening):
            self._write(client, frame)

    def _write(self, client: asyncio.StreamWriter, frame: bytes) -> None:
        if client.transport.get_write_buffer_size() > BUFFER_BYTES:
            self._drop(client, "slow")
        elif not client.is_closing():
            client.write(frame)

    def _drop(self, client: asyncio.StreamWriter, cause: str = "") -> None:
        if cause and not client.is_closing():
            self.dropped[cause] += 1
        self.clients.discard(client)
        self.listening.discard(client)
        client.transport.abort()

    async def _serve(self, reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        if len(self.clients) >= MOST_CLIENTS:
            self._drop(client, "too_many")
            return
        self.clients.add(client)
        try:
            with suppress(EOFError, ConnectionError):
                connection = client.get_extra_info("socket")
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)
                await self._obey(reader, client)
        except TimeoutError:
            self._drop(client, "silent")
        except frames.Nonsense:
            self._drop(client, "nonsense")
        finally:
            self._drop(client)

    async def _obey(self, reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        second = count = 0
        while True:
            async with asyncio.timeout(None if client in self.listening else SILENCE_S):
                start = await reader.readexactly(4)
            async with asyncio.timeout(SILENCE_S):
                rest = await reader.readexactly(frames.command_size(start) - len(start))
            idcode, command = frames.read_command(start + rest)
            now = int(time.monotonic())
            second, count = now, count + 1 if now == second else 1
            if count > MOST_COMMANDS_A_SECOND:
                raise frames.Nonsense
            if idcode != self.stream.idcode:  # the standard has such a frame discarded
                continue
            if command == frames.START:
                self.listening.add(client)
            elif command == frames.STOP:
                self.listening.discard(client)
            elif answer := self.stream.answer(command, self.number):
                self._write(client, answer)
