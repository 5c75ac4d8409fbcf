"""The user's system: loaded from its file in every process, and kept off standard output."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

from dopingbench.user_code import load_object, split_reference
from fairness_monitor.scoring import Reloadable

_STDOUT, _STDERR = 1, 2


def load_system(reference: str) -> Reloadable:
    """Goes to a worker as its name, since what a file defines can seldom be pickled."""
    path, name = split_reference(reference)
    absolute = f"{path.resolve()}:{name}"
    return Reloadable(load_object(reference), partial(_load_once, absolute))


@cache
def _load_once(reference: str) -> Any:
    return load_object(reference)


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Also what compiled code and child processes print, which would spoil the JSON."""
    sys.stdout.flush()
    original = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(original, _STDOUT)
        os.close(original)
