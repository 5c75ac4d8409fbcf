"""Sampled signals on an even grid of time."""

import difflib
import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cleanness.errors import CleannessError
from cleanness.stl.syntax import Signal

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# Time stamps are rounded decimals, so one may be this share of a step from its place.
STEP_TOLERANCE = 0.01


class Source(Protocol):
    """What the semantics needs to know of a set of traces."""

    @property
    def length(self) -> int: ...

    @property
    def step(self) -> float: ...

    def time_at(self, sample: int) -> float: ...

    def domain(self, variable: str) -> Indices:
        """The traces that a quantified variable ranges over."""

    def read(self, name: str, traces: Sequence[Indices], samples: slice) -> Floats:
        """Time is the last axis, after the axes of ``traces``, which broadcast."""


class Traces:
    """One trace, or a batch of equally long ones.

    ``signals`` maps names to arrays of shape (samples,) or (traces, samples), or is a sequence of such mappings,
    one for each trace. Time is given as evenly spaced stamps or as a step; by default it counts samples.
    """

    def __init__(
        self,
        signals: Mapping[str, ArrayLike] | Sequence[Mapping[str, ArrayLike]],
        *,
        time: ArrayLike | None = None,
        step: float | None = None,
    ) -> None:
        named: Any = signals if hasattr(signals, "keys") else _stack(signals)
        self._signals = {name: _floats(f"The signal '{name}'", named[name]) for name in named}
        self._time = None if time is None else _floats("The time", time)
        shapes = {f"'{name}'": values.shape for name, values in self._signals.items()}
        shape = _common_shape(shapes if self._time is None else {**shapes, "the time": self._time.shape})
        self.length: int = shape[-1]
        self.count: int | None = shape[0] if len(shape) == 2 else None
        if time is not None and step is not None:
            raise CleannessError("Both time stamps and a step are given. Give one of them.")
        self.step = _even_step(self._time) if self._time is not None else 1.0 if step is None else float(step)
        if not 0 < self.step < math.inf:
            raise CleannessError(f"The time step is {self.step:g}. Give a number above 0.")

    def pick(self, trace: int) -> "Traces":
        """One trace of the batch."""
        signals = {name: row[trace] if row.ndim == 2 else row for name, row in self._signals.items()}
        return Traces(signals, time=self._time, step=self.step if self._time is None else None)

    def time_at(self, sample: int) -> float:
        return sample * self.step if self._time is None else float(self._time[sample])

    def domain(self, variable: str) -> Indices:
        return np.arange(self.count or 1)

    def read(self, name: str, traces: Sequence[Indices], samples: slice) -> Floats:
        values = self._signals[name][..., samples]
        return values[traces[0]] if traces and values.ndim == 2 else values

    def require(self, signal: Signal) -> None:
        """Refuse a signal that is absent, or that lacks a value anywhere."""
        if signal.name not in self._signals:
            raise unknown_signal(signal, list(self._signals))
        values = self._signals[signal.name]
        if np.isnan(values.min()):
            *trace, sample = np.argwhere(np.isnan(values))[0]
            raise CleannessError(
                f"The signal '{signal.name}' has a missing value at time {self.time_at(sample):.12g}"
                f"{f' of trace {trace[0]}' if trace else ''} ({np.isnan(values).sum()} in all). "
                "Fill the gaps, or cut the trace to a part without any."
            )


def unknown_signal(signal: Signal, names: Sequence[str]) -> CleannessError:
    place = f" at column {signal.column}" if signal.column else ""
    lower = {str(name).lower(): name for name in names}
    close = difflib.get_close_matches(signal.name.lower(), lower, n=1)
    listed = ", ".join(str(Signal(str(name))) for name in names[:20]) + ", ..." * (len(names) > 20)
    advice = f"Did you mean {Signal(str(lower[close[0]]))}?" if close else "Check the name."
    return CleannessError(
        f"Unknown signal '{signal.name}'{place} of the formula. {advice} There are: {listed}."
    )


def _floats(what: str, values: ArrayLike) -> Floats:
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise CleannessError(f"{what} is not an array of numbers ({error}). Correct it.") from error


def _stack(traces: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Floats]:
    if not isinstance(traces, Sequence) or not all(hasattr(trace, "keys") for trace in traces):
        raise CleannessError("A trace maps the names of signals to arrays. Give one, or a list of them.")
    if not traces:
        raise CleannessError("The set of traces is empty. Give at least one.")
    stacked = {}
    for name in dict.fromkeys(name for trace in traces for name in trace):
        if lacking := [i for i, trace in enumerate(traces) if name not in trace]:
            raise CleannessError(f"Trace {lacking[0]} has no signal '{name}'. Give all the same signals.")
        rows = [_floats(f"The signal '{name}'", trace[name]) for trace in traces]
        if odd := [i for i, row in enumerate(rows) if row.shape != rows[0].shape]:
            raise CleannessError(
                f"'{name}' has {rows[0].size} samples in trace 0 and {rows[odd[0]].size} in trace {odd[0]}. "
                "Cut the traces to one length."
            )
        stacked[name] = np.stack(rows)
    return stacked


def _common_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    if not shapes:
        raise CleannessError("The trace has no signal. Give at least one.")
    widest = max(shapes, key=lambda name: len(shapes[name]))
    for name, shape in shapes.items():
        if len(shape) not in (1, 2) or 0 in shape:
            raise CleannessError(
                f"{name} has shape {shape}. Give (samples,) or (traces, samples), not empty."
            )
        if shape != shapes[widest][-len(shape) :]:
            raise CleannessError(
                f"{widest} has shape {shapes[widest]} and {name} {shape}. Give all signals the same length."
            )
    return shapes[widest]


def _even_step(time: Floats) -> float:
    if time.ndim != 1 or not np.isfinite(time).all():
        raise CleannessError("The time has missing values or several rows. Give one stamp for each sample.")
    if len(time) == 1:
        return 1.0
    steps, step = np.diff(time), float(time[-1] - time[0]) / (len(time) - 1)
    if (steps <= 0).any():
        at = int(np.argmax(steps <= 0))
        raise CleannessError(
            f"Time goes from {time[at]:.12g} to {time[at + 1]:.12g}, an uneven step that does not rise. "
            "Sort the samples and remove repeats."
        )
    if np.abs(time - time[0] - step * np.arange(len(time))).max() > STEP_TOLERANCE * step:
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        at = int(np.argmax(np.abs(steps - usual)))
        raise CleannessError(
            f"The time steps are uneven: {steps[at]:.6g} from {time[at]:.12g} to {time[at + 1]:.12g}, "
            f"where {usual:.6g} is usual. Resample the signals to an even step."
        )
    return step
