"""Sampled signals: one trace, or a set of them."""

import copy
import difflib
import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cleanness.errors import CleannessError
from cleanness.stl.alignment import align
from cleanness.stl.semantics import has_nan
from cleanness.stl.syntax import Signal
from cleanness.stl.timeline import Floats, Indices, Timeline

_TIME_WORDS = r"(date_?|elapsed[ _]?)?time([ _]?stamps?)?|elapsed|sec(ond)?s|zeit|temps|tiempo"
_TIME = re.compile(rf"t|(?i:{_TIME_WORDS}|({_TIME_WORDS}|t)[ _(\[]+(s|ms|sec|seconds|min|h)[)\]]?)")


class Source(Protocol):
    """What the semantics needs to know of a set of traces."""

    @property
    def timeline(self) -> Timeline: ...

    @property
    def ends(self) -> Indices | None:
        """How many samples each trace has, or None if all run to the end of the timeline."""

    def domain(self, variable: str) -> Indices:
        """The traces that a quantified variable ranges over."""

    def read(self, name: str, traces: Sequence[Indices], samples: slice) -> Floats:
        """Time is the last axis, after the axes of ``traces``, which broadcast."""


class Traces:
    """One trace, or a set of them.

    ``signals`` maps names to arrays of shape (samples,) or (traces, samples), or is a sequence of such mappings,
    one for each trace, of any lengths. Time is given as rising stamps, for a sequence also as a row of stamps for
    each trace, or as a step. By default it is a column or an index that is named like time or holds dates, and
    without one it counts samples. The arrays are not copied, so leave them unchanged.
    """

    def __init__(
        self,
        signals: Mapping[str, ArrayLike] | Sequence[Mapping[str, ArrayLike]],
        *,
        time: ArrayLike | Sequence[ArrayLike] | None = None,
        step: float | None = None,
    ) -> None:
        if time is not None and step is not None:
            raise CleannessError("Both time stamps and a step are given. Give one of them.")
        self.count: int | None
        self.ends: Indices | None = None
        # The traces one by one, if they differ in length or pace and so make no batch.
        self.apart: list[Traces] = []
        self._complete: set[str] = set()
        given: Any = signals
        if hasattr(given, "keys"):
            self._signals = {name: _floats(f"The signal '{name}'", given[name]) for name in given}
            if time is None and step is None:
                time = _own_time(given)
            self.count, self.timeline = _extent(self._signals, time, step)
        else:
            members = _members(given, time, step)
            self.count, self.timeline = len(members), members[0].timeline
            if all(self._fits(member.timeline) for member in members):
                self._signals = {name: np.stack([m._signals[name] for m in members]) for name in given[0]}
            else:
                self.apart, self._signals = members, {}
                self.timeline = max((m.timeline for m in members), key=lambda timeline: timeline.length)
        self.length: int = self.timeline.length
        self.step: float = self.timeline.step

    def pick(self, trace: int) -> "Traces":
        """One trace of the set."""
        if self.apart:
            return self.apart[trace]
        one = copy.copy(self)
        one.count, one._complete = None, set(self._complete)
        one._signals = {name: row[trace] if row.ndim == 2 else row for name, row in self._signals.items()}
        return one

    @cached_property
    def aligned(self) -> "Traces":
        """Traces that are ``apart`` as one batch, for quantifiers to range over."""
        timeline, held, ends = align([member.timeline for member in self.apart])
        batch = Traces(
            {
                name: [
                    member._signals[name][samples] for member, samples in zip(self.apart, held, strict=True)
                ]
                for name in self.apart[0]._signals
            },
            step=1.0,
        )
        batch.timeline, batch.step, batch.ends = timeline, timeline.step, ends
        return batch

    def time_at(self, sample: int) -> float:
        return self.timeline.time_at(sample)

    def domain(self, variable: str) -> Indices:
        return np.arange(self.count or 1)

    def read(self, name: str, traces: Sequence[Indices], samples: slice) -> Floats:
        values = self._signals[name]
        if values.ndim == 1:
            return values[samples]
        return values[traces[0], samples] if traces else values[:, samples]

    def holds(self, values: Floats) -> bool:
        """Whether these values may be a view of a signal, which a caller must not be handed."""
        return any(np.may_share_memory(values, signal) for signal in self._signals.values())

    def require(self, signal: Signal, trace: int | None = None) -> None:
        """Refuse a signal that is absent, or that lacks a value anywhere. Each is looked through only once."""
        if signal.name not in self._complete:
            self._check(signal, trace)
            self._complete.add(signal.name)

    def _check(self, signal: Signal, trace: int | None) -> None:
        if self.apart:
            for number, member in enumerate(self.apart):
                member.require(signal, number)
        elif signal.name not in self._signals:
            raise unknown_signal(signal, list(self._signals))
        elif has_nan(values := self._signals[signal.name]):
            *row, sample = np.argwhere(np.isnan(values))[0]
            trace = row[0] if row else trace
            raise CleannessError(
                f"The signal '{signal.name}' has a missing value at time {self.time_at(sample):.12g}"
                f"{'' if trace is None else f' of trace {trace}'} ({np.isnan(values).sum()} in all). "
                "Fill the gaps, or cut the trace to a part without any."
            )

    def _fits(self, timeline: Timeline) -> bool:
        return timeline.length == self.timeline.length and (
            timeline.stamps is self.timeline.stamps or timeline.keeps_pace_with(self.timeline)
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


def _own_time(given: Any) -> Floats | None:
    """A column called just t may be a temperature, and counts only if it rises."""
    found = {name: given[name] for name in given if isinstance(name, str) and _TIME.fullmatch(name)}
    if "t" in found and (len(found) > 1 or not (np.diff(_floats("t", found["t"])) > 0).all()):
        del found["t"]
    if len(found) > 1:
        raise CleannessError(
            f"The columns {' and '.join(found)} could each be the time. Give one as Traces' time."
        )
    index: Any = getattr(given, "index", None)
    if (
        not found
        and hasattr(index, "dtype")
        and (index.dtype.kind in "Mm" or _TIME.fullmatch(str(index.name)))
    ):
        found = {"index": index}
    return _floats("The time", *found.values()) if found else None


def _floats(what: str, values: ArrayLike) -> Floats:
    try:
        dated: Any = values
        if getattr(getattr(dated, "dtype", None), "kind", None) in ("M", "m"):
            spans = dated - dated.min() if dated.dtype.kind == "M" else dated  # dates count from the earliest
            return np.asarray(spans / np.timedelta64(1, "s"), dtype=float)
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise CleannessError(f"{what} is not an array of numbers ({error}). Correct it.") from error


def _extent(signals: Mapping[str, Floats], time: Any, step: float | None) -> tuple[int | None, Timeline]:
    """How many traces the arrays hold, if they are a batch, and their timeline."""
    shapes = {f"'{name}'": values.shape for name, values in signals.items()}
    if time is None:
        shape = _common_shape(shapes)
        timeline = Timeline(shape[-1], 1.0 if step is None else float(step))
    else:
        stamps = _floats("The time", time)
        shape = _common_shape({**shapes, "the time": stamps.shape})
        if stamps.ndim > 1:
            raise CleannessError("The time has several rows. Then give the signals as a list of traces.")
        timeline = Timeline.of(stamps)
    if not 0 < timeline.step < math.inf:
        raise CleannessError(f"The time step is {timeline.step:g}. Give a number above 0.")
    return shape[0] if len(shape) == 2 else None, timeline


def _members(traces: Sequence[Mapping[str, ArrayLike]], time: Any, step: float | None) -> list[Traces]:
    if not isinstance(traces, Sequence) or not all(hasattr(trace, "keys") for trace in traces):
        raise CleannessError("A trace maps the names of signals to arrays. Give one, or a list of them.")
    if not traces:
        raise CleannessError("The set of traces is empty. Give at least one.")
    for name in dict.fromkeys(name for trace in traces for name in trace):
        if lacking := [i for i, trace in enumerate(traces) if name not in trace]:
            raise CleannessError(f"Trace {lacking[0]} has no signal '{name}'. Give all the same signals.")
    in_rows = np.iterable(time) and np.ndim(next(iter(time), 0)) > 0
    times = list(time) if in_rows else [time] * len(traces)
    if len(times) != len(traces):
        raise CleannessError(f"The time has {len(times)} rows for {len(traces)} traces. Give one for each.")
    members = []
    for number, (trace, stamps) in enumerate(zip(traces, times, strict=True)):
        try:
            members.append(Traces(trace, time=stamps, step=step))
        except CleannessError as error:
            raise CleannessError(f"In trace {number}: {error}") from None
        if members[-1].count is not None:
            raise CleannessError(f"Trace {number} is a batch itself. Give each signal the shape (samples,).")
    return members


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
