"""Serves the pages, passes a console's messages on to them, and their commands back."""

import asyncio
import contextlib
import json
import logging
import secrets
import socket
from collections import deque
from collections.abc import Callable
from importlib.resources import files

from aiohttp import WSMsgType, web

from drive_data import InputError
from driver_guide.background import LoopThread
from driver_guide.display.messages import Kind, Message
from driver_guide.display.web.access import check_origin, guard, is_loopback

DEFAULT_PORT = 8750

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_TRAIL_TICKS = 300
_MAX_COMMAND_BYTES = 4096

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # a malformed request is no news for the terminal


class _Page:
    """One browser's mailbox. Only the newest of each kind is kept, so a slow one never falls behind."""

    def __init__(self, mail: dict[str, str]) -> None:
        self.mail, self.has_mail = mail, asyncio.Event()
        self.has_mail.set()

    def post(self, kind: str, text: str) -> None:
        if kind == "plan":
            self.mail.clear()
        self.mail[kind] = text
        self.has_mail.set()

    async def deliver(self, channel: web.WebSocketResponse) -> None:
        with contextlib.suppress(ConnectionError):
            while await self.has_mail.wait():
                while self.mail:
                    await channel.send_str(self.mail.pop(next(iter(self.mail))))
                self.has_mail.clear()


class DisplayServer:
    """An outlet. Beyond loopback it needs a token, and makes one if none is given.

    Without a ``port`` it takes the usual one, or any other if that is in use. ``home`` is the page at its root.
    """

    def __init__(
        self,
        on_command: Callable[[Message], None],
        host: str = "127.0.0.1",
        port: int | None = None,
        token: str | None = None,
        home: str = "driver.html",
    ) -> None:
        self._on_command = on_command
        self._routes = {"": home, "operator": "operator.html"}
        self._token = token or (None if is_loopback(host) else secrets.token_urlsafe(12))
        static = files("driver_guide.display.web") / "static"
        self._files = {file.name: file.read_bytes() for file in static.iterdir() if file.is_file()}
        self._pages: dict[web.WebSocketResponse, _Page] = {}
        self._kept: dict[str, str] = {}
        self._trail: deque[Message] = deque(maxlen=_TRAIL_TICKS)
        listener = _listen(host, port)
        self._address = f"http://{_name_in_url(host)}:{listener.getsockname()[1]}"
        self._loop = LoopThread()
        self._runner = self._loop.submit(self._start(listener)).result()

    @property
    def driver_url(self) -> str:
        return self._url("/")

    @property
    def operator_url(self) -> str:
        return self._url("/operator")

    def show(self, kind: Kind, message: Message) -> None:
        self._loop.call(self._post, kind, message, _encode(kind, message))

    def close(self) -> None:
        self._loop.submit(self._stop()).result()
        self._loop.close()

    def _url(self, path: str) -> str:
        return self._address + path + (f"?token={self._token}" if self._token else "")

    def _post(self, kind: Kind, message: Message, text: str) -> None:
        if kind == "tick":
            self._trail.append(message)
        else:
            if kind == "plan":
                self._kept.clear()
            self._kept[kind] = text
        for page in self._pages.values():
            page.post(kind, text)

    async def _start(self, listener: socket.socket) -> web.AppRunner:
        app = web.Application(middlewares=[guard(self._token)])
        app.add_routes([web.get("/live", self._live), web.get("/{name:[^/]*}", self._file)])
        runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=0.5)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        return runner

    async def _stop(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(1.0):
                while any(page.has_mail.is_set() for page in self._pages.values()):
                    await asyncio.sleep(0.01)
                await asyncio.gather(*(channel.close() for channel in list(self._pages)))
        await self._runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        name = self._routes.get(request.match_info["name"], request.match_info["name"])
        if name not in self._files:
            raise web.HTTPNotFound(text="The driver's display is at / and the operator's view at /operator.")
        kind = _TYPES.get(name.rpartition(".")[2], "text/plain")
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=_HEADERS)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        check_origin(request)
        channel = web.WebSocketResponse(heartbeat=10, compress=False, max_msg_size=_MAX_COMMAND_BYTES)
        await channel.prepare(request)
        # Past ticks come as a trail, so that a page never takes an old speed for a live one.
        page = _Page({**self._kept, "trail": _encode("trail", {"ticks": list(self._trail)})})
        self._pages[channel] = page
        delivery = asyncio.create_task(page.deliver(channel))
        try:
            async for received in channel:
                with contextlib.suppress(ValueError, RecursionError):
                    if received.type is WSMsgType.TEXT and isinstance(command := received.json(), dict):
                        self._on_command(command)
        finally:
            del self._pages[channel]
            delivery.cancel()
        return channel


def _encode(kind: str, message: Message) -> str:
    return json.dumps({**message, "kind": kind}, allow_nan=False, separators=(",", ":"))


def _name_in_url(host: str) -> str:
    if host in ("0.0.0.0", "::"):  # no browser can go there
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with contextlib.suppress(OSError, TypeError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except (OSError, TypeError) as error:
        raise InputError(
            f"The display cannot listen on {host}, port {port or 'any'} ({error}). "
            "Choose a free port, and an address of this machine."
        ) from error
