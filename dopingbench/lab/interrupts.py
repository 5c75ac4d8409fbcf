"""Being told to stop."""

import contextlib
import ctypes
import signal
import sys
import threading
from collections.abc import Iterator

_CONSOLE_ENDS = (2, 5, 6)
"""Windows' events for closing the console, logging off and shutting down."""
_GRACE_S = 4.5
"""Windows ends the process 5 s after its console was closed."""


@contextlib.contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """A ``kill`` or a closed terminal acts as Ctrl-C does, so that it too ends in standby and a saved run."""
    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # One that is ignored, as under nohup, or that the program handles, is left as it is.
    taken = [number for number in known if signal.getsignal(number) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        with _console_held_open() if names else contextlib.nullcontext():
            yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def _console_held_open() -> Iterator[None]:
    """Windows ends the process as soon as the console's handler returns, so this one waits for the block to end."""
    ended = threading.Event()

    def on_event(event: int) -> bool:
        if event in _CONSOLE_ENDS:
            signal.raise_signal(signal.SIGINT)
            ended.wait(_GRACE_S)
        return event in _CONSOLE_ENDS

    with contextlib.ExitStack() as stack:
        if sys.platform == "win32":
            handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event)
            register = ctypes.windll.kernel32.SetConsoleCtrlHandler
            register(handler, True)
            stack.callback(register, handler, False)
        stack.callback(ended.set)  # first, as removing a handler waits for it to return
        yield
