"""Why a formula's verdict on a table may not mean what its author takes it for."""

import math
from collections.abc import Iterator

import numpy as np

from cleanness import stl
from cleanness.monitoring import (
    Specification,
    as_recorded,
    certain,
    holds_throughout,
    reads_only_the_start,
    time_bounds,
)
from dopingbench.monitor.signal_table import SignalTable


def overruling(formula: stl.Formula, read: SignalTable) -> stl.Result | None:
    """The verdict that the recorded values settle, if leaving out the rows with gaps would lose it."""
    if read.complete.all() or (recorded := as_recorded(formula, read.traces(with_gaps=True))) is None:
        return None
    is_kept = read.has_complete_rows and stl.evaluate(formula, read.traces()).satisfied == recorded.satisfied
    return None if is_kept else recorded


def gaps_matter(formula: stl.Formula, read: SignalTable, result: stl.Result) -> bool:
    """Whether the values that are missing between the first and last sample could change the verdict."""
    if read.complete.all() or result.cut_short:
        return False
    return certain(formula, read.traces(with_gaps=True)) != result.satisfied


def doubts(
    specification: Specification,
    read: SignalTable,
    traces: stl.Traces,
    result: stl.Result,
    open_by_gaps: bool,
    *,
    with_gaps: bool,
) -> Iterator[str]:
    """``with_gaps`` says that the verdict is an overruling one, so that ``traces`` lack values."""
    formula = specification.formula
    if specification.unused:
        yield f"Only the last formula is checked, and it does not use {', '.join(specification.unused)}."
    if (
        not with_gaps
        and result.satisfied
        and reads_only_the_start(formula)
        and not holds_throughout(formula, traces)
    ):
        yield (
            "The verdict is of the first sample, and the formula fails at a later one. "
            "To require it throughout, write always(...) round it."
        )
    if read.counts_rows and time_bounds(formula):
        yield "The table has no time column, so time bounds count rows. Give --time or --step to change that."
    if with_gaps:
        yield (
            f"{np.count_nonzero(~read.complete)} of {len(read.times)} samples lack a value. The values that they do "
            "have settle the verdict, whatever the missing ones are."
        )
    elif not read.complete.all():
        yield _left_out(read, open_by_gaps)
    yield from _about_windows(formula, traces)
    if formula.quantifier_depth and traces.apart:
        yield "The traces differ in length or pace. They start together, and are compared while both last."
    if result.cut_short:
        end = "a trace's end" if traces.apart else f"the table's end at {traces.timeline.times[-1]:.12g}"
        yield f"The verdict is open: the formula looks past {end}, so more samples could change it."


def _left_out(read: SignalTable, open_by_gaps: bool) -> str:
    kept = read.times[read.complete]
    text = (
        f"{len(read.times) - len(kept)} of {len(read.times)} samples lack a value and are left out; "
        f"the rest run from time {kept.min():.12g} to {kept.max():.12g}."
    )
    return f"{text} The verdict is open: the missing values could change it." if open_by_gaps else text


def _about_windows(formula: stl.Formula, traces: stl.Traces) -> Iterator[str]:
    """Time bounds that are too narrow for the steps between the samples."""
    bounds, timelines = time_bounds(formula), [member.timeline for member in traces.apart or [traces]]
    shortest_step = min(np.diff(line.times).min(initial=math.inf) for line in timelines)
    if short := [b for b in bounds if 0 < 2 * b.high <= shortest_step < math.inf]:
        yield (
            f"The time bounds {short[0]} reach no other sample, as these are at least {shortest_step:.6g} apart. "
            "Bounds are in the time column's unit unless they have their own, as in [0,1s]."
        )
    longest_step = max((np.diff(line.times).max(initial=0) for line in timelines if not line.even), default=0)
    if any(longest_step > b.high - b.low for b in bounds):
        yield (
            f"Time is uneven, with steps of up to {longest_step:.6g}, so a window may hold no sample. "
            "In such a window, 'always' holds and 'eventually' does not."
        )
