"""A connection to a broker that comes back by itself, for code that is not asynchronous."""

import asyncio
import concurrent.futures
import contextlib
import json
import logging
import secrets
import socket
import ssl
from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from drive_data import BenchError
from driver_guide.background import LoopThread
from driver_guide.mqtt import topics

if TYPE_CHECKING:
    import aiomqtt

Payload = Mapping[str, Any]
Handler = Callable[[Payload], None]
_Step = Callable[["aiomqtt.Client"], Coroutine[Any, Any, object]]

_KEEPALIVE_S = 3
_TIMEOUT_S = 5.0
_RETRY_S = 0.25
_MAX_BYTES = 16_000_000
_REFUSED = 0x80

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # trouble is told through ``problem``, not on standard error


@dataclass(frozen=True)
class Broker:
    host: str
    port: int = 1883
    prefix: str = "dopingbench"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


class Connection:
    """Messages are JSON objects. Handlers run on the connection's thread and must not block.

    The first connection must succeed. While a later one is awaited, ``problem`` says why and messages are
    dropped, but for retained ones. With a ``role``, its presence is announced, and withdrawn by last will.
    """

    def __init__(self, broker: Broker, role: str | None = None) -> None:
        self._broker = broker
        self._presence = None if role is None else self.topic(topics.presence(role))
        self._identifier = f"dopingbench-{secrets.token_hex(5)}"
        self._handlers: dict[str, tuple[Handler, bool]] = {}
        self._retained = {self._presence: _encode({"online": True})} if self._presence else {}
        self._steps: asyncio.Queue[_Step] | None = None
        self.problem: str | None = None
        self._loop = LoopThread()
        connected: concurrent.futures.Future[None] = concurrent.futures.Future()
        self._loop.submit(self._stay_connected(connected))
        try:
            connected.result()
        except BaseException:
            self._loop.close()
            raise

    def topic(self, name: str) -> str:
        return f"{self._broker.prefix}/{topics.VERSION}/{name}"

    def subscribe(self, name: str, handler: Handler, *, retained: bool = False) -> None:
        """One handler a topic. Unless ``retained``, a message that the broker had stored is ignored.

        Raises a ``BenchError`` if the broker refuses. A refusal after a later connection becomes its ``problem``.
        """
        self._loop.submit(self._add_handler(self.topic(name), handler, retained)).result()

    def unsubscribe(self, name: str) -> None:
        topic = self.topic(name)
        self._loop.call(self._handlers.pop, topic, None)
        self._loop.call(self._queue, lambda client: client.unsubscribe(topic))

    def publish(self, name: str, payload: Payload, *, retain: bool = False) -> None:
        self._loop.call(self._send, self.topic(name), _encode(payload), retain)

    def close(self) -> None:
        self._loop.submit(self._take_leave()).result()
        self._loop.close()

    def _send(self, topic: str, data: bytes, retain: bool) -> None:
        if retain:
            self._retained[topic] = data
        self._queue(lambda client: client.publish(topic, data, retain=retain))

    def _queue(self, step: _Step) -> None:
        if self._steps is not None:
            self._steps.put_nowait(step)

    async def _add_handler(self, topic: str, handler: Handler, retained: bool) -> None:
        self._handlers[topic] = (handler, retained)
        self._queue(lambda client: self._subscribe(client, topic))
        await self._catch_up()
        if self.problem == self._refusal(topic):
            del self._handlers[topic]
            self.problem = None
            raise BenchError(self._refusal(topic))

    async def _subscribe(self, client: "aiomqtt.Client", topic: str) -> None:
        """aiomqtt returns the broker's reason codes, and raises nothing for a refusal."""
        if any(getattr(code, "value", code) >= _REFUSED for code in await client.subscribe(topic)):
            self.problem = self._refusal(topic)

    def _refusal(self, topic: str) -> str:
        return f"The MQTT broker refuses the subscription to {topic}. Allow this user to read that topic."

    async def _take_leave(self) -> None:
        if self._presence:
            self._send(self._presence, _encode({"online": False}), retain=True)
        await self._catch_up()

    async def _catch_up(self) -> None:
        if self._steps is not None:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._steps.join(), 2.0)

    async def _stay_connected(self, connected: concurrent.futures.Future[None]) -> None:
        while True:
            try:
                async with self._client() as client:
                    self._steps, self.problem = asyncio.Queue(), None
                    for topic in list(self._handlers):
                        await self._subscribe(client, topic)
                    for topic, data in list(self._retained.items()):
                        await client.publish(topic, data, retain=True)
                    if not connected.done():
                        connected.set_result(None)
                    async with asyncio.TaskGroup() as tasks:
                        tasks.create_task(self._write(client, self._steps))
                        tasks.create_task(self._read(client))
            except Exception as error:
                self._steps, self.problem = None, self._explain(error)
                if not connected.done():
                    connected.set_exception(BenchError(self.problem))
                    return
            await asyncio.sleep(_RETRY_S)

    def _client(self) -> "aiomqtt.Client":
        import aiomqtt  # only now, as every campaign reads the settings that lead here

        broker, goodbye = self._broker, _encode({"online": False})
        return aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            tls_context=broker.tls,
            identifier=self._identifier,
            will=aiomqtt.Will(self._presence, goodbye, qos=1, retain=True) if self._presence else None,
            keepalive=_KEEPALIVE_S,
            timeout=_TIMEOUT_S,
            logger=_log,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],  # or small messages wait 40 ms
        )

    async def _write(self, client: "aiomqtt.Client", steps: "asyncio.Queue[_Step]") -> None:
        while True:
            await (await steps.get())(client)
            steps.task_done()

    async def _read(self, client: "aiomqtt.Client") -> None:
        async for message in client.messages:
            handler, takes_retained = self._handlers.get(message.topic.value, (None, False))
            if handler is None or (message.retain and not takes_retained):
                continue
            try:
                found = json.loads(message.payload) if len(message.payload) <= _MAX_BYTES else None
                if isinstance(found, dict):
                    handler(found)
            except Exception:
                _log.exception("A message on %s was ignored", message.topic)

    def _explain(self, error: BaseException) -> str:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        text, advice = str(error), "Check that it runs, and its host, port and TLS setting"
        if "authori" in text.lower() or "password" in text.lower():
            advice = "Check the user name and the password"
        elif "certificate" in text.lower():
            advice = "Check ca_file, and that the host is the name in the broker's certificate"
        return f"No link to the MQTT broker at {self._broker.host}:{self._broker.port} ({text}). {advice}."


def _encode(payload: Payload) -> bytes:
    return json.dumps(payload, allow_nan=False, separators=(",", ":")).encode()
