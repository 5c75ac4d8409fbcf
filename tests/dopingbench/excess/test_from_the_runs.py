"""Onset and shares, on the real TDI log with changes planted in it."""

from dataclasses import replace

import numpy as np
import pytest

from acquisition import read_log
from dopingbench.excess.onset import find_onset
from dopingbench.excess.shares import split_excess
from dopingbench.excess.signals import Signals
from drive_data.trips.outputs import NOX

SECONDS = np.arange(1000)
NOTHING = np.full(1000, np.nan)


@pytest.fixture(scope="module")
def halves(data):
    """Two stretches of one honest drive. The later stands in for the standard, as if driven to the same target."""
    trip = read_log(data / "vcds/tdi-road.CSV", nox_sensor=2)
    return [Signals.of(trip.during(slice(start, start + 1000)), NOX) for start in (1100, 400)]


def cleaning_lost(run, share):
    return replace(run, tailpipe=run.tailpipe + share * (run.engine - run.tailpipe))


@pytest.mark.parametrize("at_s", [50, 450, 730])
@pytest.mark.parametrize("without", [(), ("engine",), ("engine", "work")])
def test_a_planted_step_is_found_whatever_the_log_lacks(halves, at_s, without):
    base, run = halves
    base, run = (
        replace(each, **dict.fromkeys(without, NOTHING))
        for each in (base, cleaning_lost(run, at_s <= SECONDS))
    )
    onset = find_onset(base, run)
    assert onset.second == pytest.approx(at_s, abs=30)
    assert without or (onset.shape, onset.cleaned_before > 0.6, onset.cleaned_after) == ("step", True, 0)


@pytest.mark.parametrize(
    ("share", "shape"),
    [
        (((SECONDS - 200) / 600).clip(0, 1), "gradual"),
        (SECONDS >= 0, "from the start"),
        (SECONDS % 200 > 130, "on and off"),
    ],
)
def test_other_shapes_are_told_from_a_step(halves, share, shape):
    assert find_onset(halves[0], cleaning_lost(halves[1], share)).shape == shape


def test_a_change_just_after_the_first_reading_is_not_dated_before_it_came(halves):
    base, run = halves
    late = replace(run, tailpipe=np.where(SECONDS < 440, np.nan, run.tailpipe))
    onset = find_onset(base, cleaning_lost(late, SECONDS >= 445))
    assert (onset.shape, onset.between_s) == ("from the start", (0, 445))


def test_nothing_is_made_up_where_the_data_cannot_tell(halves):
    base, run = halves
    assert find_onset(run, run) is None
    assert find_onset(base, replace(run, tailpipe=NOTHING)) is None
    assert split_excess(base, replace(run, work=NOTHING)) is None


@pytest.mark.parametrize(
    ("work", "engine", "tailpipe", "cause"),
    [
        (2, 2, 2, "work"),
        (1, 4, 4, "engine"),
        (1, 1, 4, "catalyst"),
        (1, np.nan, 4, "engine or catalyst"),
        (1, 1, 1.1, None),
    ],
)
def test_the_excess_goes_to_what_was_changed(halves, work, engine, tailpipe, cause):
    base = halves[1]
    shares = split_excess(
        base, Signals(base.speed_kmh, tailpipe * base.tailpipe, engine * base.engine, work * base.work)
    )
    assert shares.cause(noise=24) == cause
    assert shares.more_work == pytest.approx(work - 1)


def test_a_switch_in_the_engine_is_found_though_the_catalyst_does_not_change(halves):
    base, run = halves
    factor = np.where(SECONDS >= 450, 3.5, 1)
    onset = find_onset(base, replace(run, engine=run.engine * factor, tailpipe=run.tailpipe * factor))
    assert (onset.second, onset.cleaned_after) == (pytest.approx(450, abs=30), None)
