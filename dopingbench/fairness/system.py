"""The user's system: loaded from its file in every process, and kept off standard output."""

import contextlib
import ctypes
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dopingbench.user_code import load_object, split_reference
from drive_data import InputError
from drive_data.files import MAX_BYTES, MAX_UNPACKED_BYTES, File, quoted, read_bytes, unpacked
from fairness_monitor import Estimator
from fairness_monitor.systems import Reloadable

_STDOUT, _STDERR = 1, 2
_SAVED = (".joblib", ".pkl", ".pickle", ".sav")


@dataclass(frozen=True)
class Source:
    """A saved model, or with ``name`` an object in a Python file. The last two fields are those of ``Estimator``."""

    path: Path
    name: str | None
    positive_class: str | None
    method: str | None

    @classmethod
    def of(cls, reference: str, positive_class: str | None, method: str | None) -> "Source":
        path = Path(reference)
        if path.suffix.lower() in _SAVED or (path.is_file() and path.suffix.lower() != ".py"):
            return cls(path, None, positive_class, method)
        return cls(*split_reference(reference), positive_class, method)

    def __str__(self) -> str:
        return f"{self.path}:{self.name}" if self.name else str(self.path)

    def flags(self) -> list[str]:
        """As a command line says it."""
        given = {"--system": str(self), "--positive-class": self.positive_class, "--method": self.method}
        return [word for flag, value in given.items() if value for word in (flag, value)]

    def load(self) -> tuple[Reloadable, list[str]]:
        """The system, and what to warn of. It goes to a worker as its source, since it can seldom be pickled."""
        reload = partial(_load_once, replace(self, path=self.path.resolve()))
        system, cautions = _load(self)
        return Reloadable(system, reload), cautions


@cache
def _load_once(source: Source) -> Any:
    return _load(source)[0]


def _load(source: Source) -> tuple[Any, list[str]]:
    system, cautions = (load_object(str(source)), []) if source.name else _unpickle(source.path)
    choices = {key: value for key in ("positive_class", "method") if (value := getattr(source, key))}
    if choices:
        if not isinstance(system, Estimator) and not hasattr(system, "predict"):
            raise InputError(
                "--positive-class and --method are for an estimator. Leave them out for a function."
            )
        system = replace(system if isinstance(system, Estimator) else Estimator(system), **choices)
    return system, cautions


def _unpickle(path: Path) -> tuple[Any, list[str]]:
    """joblib also reads what pickle wrote. Modules beside the file can be imported, as for a Python file."""
    import joblib

    if not path.is_file():
        raise InputError(f"{path} is not a file. Check the path.")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = joblib.load(path)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} {_why_not_loaded(path, error)}") from error
    versions = {getattr(warning.message, "original_sklearn_version", None) for warning in caught} - {None}
    return model, [
        f"Loading {path} runs code from that file. Load only models that you trust.",
        *(f"{path} was saved with scikit-learn {v}, and this one may score differently." for v in versions),
    ]


def _why_not_loaded(path: Path, error: BaseException) -> str:
    saved, installed = _saved_with(path), version("scikit-learn")
    is_own_code = isinstance(error, ImportError | AttributeError) and "sklearn" not in str(error)
    if saved not in (None, installed) and not is_own_code:
        return (
            f"was saved with scikit-learn {saved}, and {installed} cannot load it ({quoted(str(error), 80)}). "
            "Fit and save it again with this version, or install that one."
        )
    if isinstance(error, ImportError | AttributeError):
        return (
            f"needs code that is not here ({quoted(str(error), 120)}). Install the packages that it was saved "
            "with. If it uses a function from your training script, move that to a module beside it and save it again."
        )
    return (
        f"is no model saved with joblib or pickle, or it is damaged ({type(error).__name__}). "
        "Save it again, or name a Python object as FILE.py:NAME."
    )


def _saved_with(path: Path) -> str | None:
    """The version of scikit-learn that a pickle names, read without running it. joblib may have compressed it."""
    content = b""
    with contextlib.suppress(InputError, zlib.error):
        content = unpacked(File(str(path), read_bytes(path, MAX_BYTES)), MAX_UNPACKED_BYTES).content
        content = zlib.decompressobj().decompress(content, MAX_UNPACKED_BYTES)
    found = re.search(
        rb"_sklearn_version.{1,12}?(\d+\.\d+(?:\.\d+|\.post\d|\.dev\d|rc\d)*)", content, re.DOTALL
    )
    return found[1].decode() if found else None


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
