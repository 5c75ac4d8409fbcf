"""Calling the system under audit, so that what it cannot score costs no other result."""

import importlib.util
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drive_data import InputError
from drive_data.files import quoted
from drive_data.kinematics import Floats
from drive_data.tables import fold, listed
from fairness_monitor.contracts.contract import FairnessContract
from fairness_monitor.systems.estimator import Fitted, as_fitted

_SINGLE_PRECISION = 1e-6

# For each person, their values in the columns that are passed through.
Passed = Sequence[tuple[Any, ...]]


@dataclass(frozen=True)
class Reloadable:
    """A system that a worker process gets from ``reload``, which is pickled in its place."""

    system: Any
    reload: Callable[[], Any]


class Scorer:
    """``precision`` is how far rounding may move the system's outputs, beyond that of double precision.

    ``passed`` names the columns that the system gets besides the contract's inputs, as each person has them.
    ``cautions`` name the contract's categories that the system is known never to have seen.
    """

    def __init__(self, system: Any, contract: FairnessContract) -> None:
        self._given, self._contract, self.precision = system, contract, 0.0
        if isinstance(system, Reloadable):
            system = system.system
        self.fitted = as_fitted(system)
        self._function = self.fitted or system
        self.passed = list(contract.pass_through)
        if self.fitted:
            self.passed += self.fitted.to_pass([*contract.inputs, *self.passed])
        # None while it is not known whether the system takes an array or a data frame.
        self._takes_frame = True if self.passed or _asks_for_frame(self._function) else None
        if self._takes_frame is None and self.fitted and self.fitted.width is not None:
            self._takes_frame = False  # it was fitted on an array
        if self._takes_frame and not _has_pandas():
            raise InputError("The system takes a data frame. Install pandas.")
        self._known = self.fitted.categories() if self.fitted else {}
        self.cautions = [text for name in self._known if (text := self._on_unknown_categories(name))]

    def _as_known(self, name: str, values: Iterable[Any]) -> list[Any]:
        """Spelt as the model's encoder knows them, which takes "m" for something else than "m "."""
        spellings = {fold(str(value)): value for value in self._known[name]}
        known = set(self._known[name])
        return [value if value in known else spellings.get(fold(str(value)), value) for value in values]

    def _on_unknown_categories(self, name: str) -> str | None:
        values = self._as_known(name, getattr(self._contract.inputs.get(name), "values", ()))
        if not (unknown := [str(value) for value in values if value not in self._known[name]]):
            return None
        known = listed(map(str, self._known[name]))
        problem = f"The model never saw {listed(unknown)} as {quoted(name)}; it knows {known}."
        if len(unknown) == len(values):
            raise InputError(f"{problem} List those in the contract and the table.")
        return problem

    @property
    def seen(self) -> list[str]:
        """The columns that may sway the system."""
        given = [*self._contract.inputs, *self.passed]
        if self.fitted and self.fitted.names:
            return [name for name in given if name in self.fitted.names and name not in self.fitted.dropped]
        return given

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_takes_frame": self._takes_frame}
        if isinstance(self._given, Reloadable):
            return _reloaded, (self._given.reload, self._contract), state
        return Scorer, (self._given, self._contract), state

    def __call__(self, points: Floats, passed: Passed) -> tuple[Floats, dict[int, str]]:
        """The outputs, with NaN where there is none, and the cause for each of those rows."""
        outputs, causes = self._score(points, passed, bool(self._takes_frame))
        if self._takes_frame is not None:
            return outputs, causes
        if not _always_raised(causes, len(points)) or not _has_pandas():
            self._takes_frame = False
            return outputs, causes
        return self._try_frame(points, passed, causes)

    def _try_frame(
        self, points: Floats, passed: Passed, on_array: dict[int, str]
    ) -> tuple[Floats, dict[int, str]]:
        """For a system that has raised on every row of an array. If a frame does no better, both causes are told."""
        try:
            outputs, causes = self._score(points, passed, as_frame=True)
        except InputError as error:
            told = {row: f"{cause} (given a data frame: {error})" for row, cause in on_array.items()}
            return np.full(len(points), np.nan), told
        if not _always_raised(causes, len(points)):
            self._takes_frame = True
            return outputs, causes
        return outputs, {
            row: cause if cause == causes[row] else f"{cause} (given a data frame, it {causes[row]})"
            for row, cause in on_array.items()
        }

    def _score(self, points: Floats, passed: Passed, as_frame: bool) -> tuple[Floats, dict[int, str]]:
        """A batch that raises is halved until the rows at fault stand alone."""
        people = self._frame(points, passed) if as_frame else self._contract.space.array(points)
        try:
            result = self._function(people)
        except (Exception, SystemExit) as error:
            if len(points) == 1:
                cause = f"raised {type(error).__name__} {quoted(str(error), 200)}"
                return np.full(1, np.nan), {0: cause}
            half = len(points) // 2
            first, causes = self._score(points[:half], passed[:half], as_frame)
            second, later = self._score(points[half:], passed[half:], as_frame)
            return np.concatenate([first, second]), causes | {half + row: why for row, why in later.items()}
        outputs = self._numbers(result, len(points))
        failed = np.flatnonzero(~np.isfinite(outputs))
        causes = {row: f"returned {outputs[row]}".replace("nan", "NaN") for row in failed.tolist()}
        outputs[failed] = np.nan
        return outputs, causes

    def _frame(self, points: Floats, passed: Passed) -> Any:
        import pandas  # type: ignore[import-untyped]

        columns: dict[str, Any] = self._contract.space.columns(points)
        for place, name in enumerate(self.passed):
            columns[name] = [values[place] for values in passed]
        for name in self._known.keys() & columns.keys():
            if any(isinstance(value, str) for value in self._known[name]):
                columns[name] = np.array(self._as_known(name, columns[name]), dtype=object)
        if self.fitted and self.fitted.names:
            # What is left out by now is known to be dropped, so only its place in the frame counts.
            columns = {name: columns.get(name, np.full(len(points), np.nan)) for name in self.fitted.names}
        return pandas.DataFrame(columns)

    def _numbers(self, result: Any, count: int) -> Floats:
        advice = "It must map a 2-D array of people to a 1-D array with one number for each."
        try:
            outputs = np.array(result, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The system returned something other than numbers. {advice}") from error
        one_each = outputs.shape in ((count,), (count, 1)) or (count == 1 and outputs.ndim == 0)
        if result is None or not one_each:
            found = "None" if result is None else f"shape {outputs.shape}"
            raise InputError(f"The system returned {found} for {count} people. {advice}")
        if "float32" in str(getattr(result, "dtype", "")):
            self.precision = _SINGLE_PRECISION
        return outputs.reshape(count)


def _reloaded(reload: Callable[[], Any], contract: FairnessContract) -> Scorer:
    return Scorer(reload(), contract)


def _always_raised(causes: dict[int, str], count: int) -> bool:
    return sum(cause.startswith("raised") for cause in causes.values()) == count


def _has_pandas() -> bool:
    return importlib.util.find_spec("pandas") is not None


def _asks_for_frame(system: Callable[..., Any]) -> bool:
    """An estimator that was fitted on one, or a function whose first parameter is annotated as one."""
    if isinstance(system, Fitted):
        return bool(system.names)
    try:
        first = next(iter(inspect.signature(system).parameters.values()), None)
    except (TypeError, ValueError):  # compiled code may have no signature
        return False
    return first is not None and str(first.annotation).rstrip("'>").endswith("DataFrame")
