"""Work beside the run's own loop, which must never wait for it."""

import asyncio
import concurrent.futures
import threading
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

_STOP_S = 5.0


class Repeater:
    """Calls ``work`` on a thread of its own, with a pause between calls, until it is closed."""

    def __init__(self, work: Callable[[], None], pause_s: float) -> None:
        self._stop = threading.Event()

        def repeat() -> None:
            while not self._stop.wait(pause_s):
                work()

        self._thread = threading.Thread(target=repeat, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(_STOP_S)


class LoopThread:
    """An event loop on a thread of its own. It is a selector loop, which paho-mqtt needs on Windows."""

    def __init__(self) -> None:
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def call(self, function: Callable[..., object], *arguments: Any) -> None:
        self._loop.call_soon_threadsafe(function, *arguments)

    def submit(self, coroutine: Coroutine[Any, Any, T]) -> concurrent.futures.Future[T]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    def close(self) -> None:
        self.submit(_cancel_all()).result()
        self.call(self._loop.stop)
        self._thread.join()
        self._loop.close()


async def _cancel_all() -> None:
    if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=_STOP_S)
