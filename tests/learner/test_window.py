import numpy as np
import pytest

from drive_data import Cycle, Trip
from learner import WindowModel, predict


def test_equals_the_papers_definition():
    rng = np.random.default_rng(0)
    trip = Trip(rng.integers(0, 40, 300), rng.uniform(0, 9, 300))
    model = WindowModel.fit([trip], speed_tolerance_kmh=3, accel_tolerance_ms2=1)
    for v, a in zip(rng.integers(0, 50, 200), rng.uniform(-5, 5, 200), strict=True):
        near = trip.nox_mg_s[(abs(trip.speed_kmh - v) <= 3) & (abs(trip.accel_ms2 - a) <= 1)]
        expected = near.mean() if near.size else np.nan
        assert model.pointwise(np.array([v]), np.array([a]))[0] == pytest.approx(expected, nan_ok=True)


def test_without_samples_it_says_so():
    model = WindowModel.fit([Trip([36, 36, 36], [1, np.nan, 1])])
    partly = predict(model, Cycle([36, 36, 100, 100]))
    assert (partly.nox_mg_per_km, partly.uncovered_s) == (pytest.approx(100), 2)
    assert predict(model, Cycle([100, 100])).nox_mg_per_km is None
