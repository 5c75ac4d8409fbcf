"""Calling the system under audit, so that what it cannot score costs no other result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from drive_data import InputError
from drive_data.columns import listed
from drive_data.kinematics import Floats
from drive_data.text import quoted
from fairness_monitor.space import Space

_SINGLE_PRECISION = 1e-6


@dataclass(frozen=True)
class Estimator:
    """A fitted scikit-learn estimator or pipeline. One that is passed as it is gets these defaults.

    The output is the probability of ``positive_class`` (of two classes, by default the second). Without
    probabilities it is the decision function, and else the prediction; ``method`` chooses another.
    """

    model: Any
    positive_class: Any = None
    method: str | None = None


@dataclass(frozen=True)
class Reloadable:
    """A system that a worker process gets from ``reload``, which is pickled in its place."""

    system: Any
    reload: Callable[[], Any]


class Scorer:
    """``precision`` is how far rounding may move the system's outputs, beyond that of double precision."""

    def __init__(self, system: Any, space: Space) -> None:
        self._given, self._space, self.precision = system, space, 0.0
        if isinstance(system, Reloadable):
            system = system.system
        if hasattr(system, "predict") and (hasattr(system, "get_params") or not callable(system)):
            system = Estimator(system)
        if not isinstance(system, Estimator) and not callable(system):
            raise InputError(
                "The system cannot be called. Give a function or a fitted scikit-learn estimator."
            )
        self._call = _EstimatorCall(system, space) if isinstance(system, Estimator) else None
        self._function: Any = system

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._given, Reloadable):
            return _reloaded, (self._given.reload, self._space)
        return Scorer, (self._given, self._space)

    def __call__(self, points: Floats) -> tuple[Floats, dict[int, str]]:
        """The outputs, with NaN where there is none, and the cause for each of those rows."""
        try:
            result = self._call(points) if self._call else self._function(self._space.array(points))
        except (Exception, SystemExit) as error:
            if len(points) == 1:
                cause = f"raised {type(error).__name__} {quoted(str(error), 200)}"
                return np.full(1, np.nan), {0: cause}
            half = len(points) // 2
            (first, causes), (second, later) = self(points[:half]), self(points[half:])
            return np.concatenate([first, second]), causes | {half + row: why for row, why in later.items()}
        outputs = self._numbers(result, len(points))
        failed = np.flatnonzero(~np.isfinite(outputs))
        causes = {row: f"returned {outputs[row]}".replace("nan", "NaN") for row in failed.tolist()}
        outputs[failed] = np.nan
        return outputs, causes

    def _numbers(self, result: Any, count: int) -> Floats:
        advice = "It must map a 2-D array of people to a 1-D array with one number for each."
        try:
            outputs = np.array(result, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The system returned something other than numbers. {advice}") from error
        if result is None or (
            outputs.shape not in ((count,), (count, 1)) and (outputs.shape, count) != ((), 1)
        ):
            found = "None" if result is None else f"shape {outputs.shape}"
            raise InputError(f"The system returned {found} for {count} people. {advice}")
        if "float32" in str(getattr(result, "dtype", "")):
            self.precision = _SINGLE_PRECISION
        return outputs.reshape(count)


def _reloaded(reload: Callable[[], Any], space: Space) -> Scorer:
    return Scorer(reload(), space)


class _EstimatorCall:
    def __init__(self, estimator: Estimator, space: Space) -> None:
        from sklearn.base import BaseEstimator
        from sklearn.exceptions import NotFittedError
        from sklearn.utils.validation import check_is_fitted

        model, self._space = estimator.model, space
        if isinstance(model, BaseEstimator):
            try:
                check_is_fitted(model)
            except NotFittedError as error:
                raise InputError("The estimator is not fitted. Call its fit first.") from error
        methods = (
            [estimator.method] if estimator.method else ["predict_proba", "decision_function", "predict"]
        )
        if (method := next((name for name in methods if hasattr(model, name)), None)) is None:
            raise InputError(f"The estimator has no method {listed(methods)}. Choose one that it has.")
        self._method = getattr(model, method)
        self._names = [str(name) for name in getattr(model, "feature_names_in_", ())]
        if lacking := [name for name in self._names if name not in space.names]:
            raise InputError(f"The estimator needs {listed(lacking)}. Add that to the contract's inputs.")
        self._class = None if method == "predict" else _class_number(model, estimator.positive_class)

    def __call__(self, points: Floats) -> Any:
        if self._names:
            import pandas  # type: ignore[import-untyped]  # the estimator was fitted on a data frame

            columns = self._space.columns(points)
            outputs = self._method(pandas.DataFrame({name: columns[name] for name in self._names}))
        else:
            outputs = self._method(self._space.array(points))
        if self._class is None:
            return outputs
        # A decision function for two classes has one column, which speaks for the second.
        return outputs[:, self._class] if outputs.ndim == 2 else outputs if self._class else -outputs


def _class_number(model: Any, positive_class: Any) -> int | None:
    classes = list(getattr(model, "classes_", ()))
    if positive_class is None and len(classes) in (0, 2):
        return 1 if classes else None
    if positive_class not in classes:
        raise InputError(
            f"The estimator has the classes {listed(map(str, classes))}. "
            "Say which one counts with Estimator(model, positive_class=...)."
        )
    return classes.index(positive_class)
