"""Serving an emulated device on a pty or a loopback TCP port."""

import contextlib
import os
import select
import socket
import sys
import threading
from collections.abc import Callable, Iterator

Device = Callable[[bytes], bytes]

_POLL_S = 0.05


@contextlib.contextmanager
def _in_background(work: Callable[[], None]) -> Iterator[None]:
    """Repeat ``work`` until the block ends. What it raises is raised at the end of the block."""
    stop, failures = threading.Event(), []

    def repeat() -> None:
        try:
            while not stop.is_set():
                work()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        if failures:
            raise failures[0]


@contextlib.contextmanager
def serve_pty(device: Device) -> Iterator[str]:
    """Yields the path to open."""
    import tty  # not on Windows

    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def work() -> None:
        if select.select([ours], [], [], _POLL_S)[0]:
            os.write(ours, device(os.read(ours, 4096)))

    try:
        with _in_background(work):
            yield os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


@contextlib.contextmanager
def serve_tcp(device: Device, port: int = 0) -> Iterator[str]:
    """Yields the ``socket://`` address to open. A new client replaces the one before."""
    with socket.create_server(("127.0.0.1", port)) as server:
        clients: list[socket.socket] = []

        def drop() -> None:
            while clients:
                clients.pop().close()

        def work() -> None:
            ready = select.select([server, *clients], [], [], _POLL_S)[0]
            if server in ready:
                drop()
                clients.append(server.accept()[0])
                clients[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            elif ready:
                with contextlib.suppress(OSError):
                    if data := clients[0].recv(4096):
                        clients[0].sendall(device(data))
                        return
                drop()

        try:
            with _in_background(work):
                yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            drop()


def serve(device: Device) -> contextlib.AbstractContextManager[str]:
    """A pty where the system has them, else TCP."""
    return serve_tcp(device) if sys.platform == "win32" else serve_pty(device)
