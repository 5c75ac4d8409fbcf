"""Error on data that the model has not seen.

Neighbouring seconds are nearly copies of each other, so whole blocks are held out, never shuffled seconds.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from drive_data import Trip
from learner.model import Model
from learner.samples import usable_seconds

FOLDS, BLOCK_S = 5, 120


def held_out_r2(fit: Callable[[Sequence[Trip]], Model], trips: Sequence[Trip]) -> float | None:
    """R² per second over 5 folds of 120 s blocks; None if there is too little data to tell."""
    first_blocks = np.cumsum([0] + [-(-len(trip) // BLOCK_S) for trip in trips])
    folds = [
        (first + np.arange(len(t)) // BLOCK_S) % FOLDS for first, t in zip(first_blocks, trips, strict=False)
    ]
    measured, predicted = [np.empty(0)], [np.empty(0)]
    for fold in range(FOLDS):
        pairs = [(trip, of == fold) for trip, of in zip(trips, folds, strict=True)]
        training = [replace(trip, nox_mg_s=np.where(held, np.nan, trip.nox_mg_s)) for trip, held in pairs]
        if any(usable_seconds(trip).any() for trip in training):
            model = fit(training)
            measured += [trip.nox_mg_s[held] for trip, held in pairs]
            predicted += [model(trip.speed_kmh)[held] for trip, held in pairs]
    truth, guess = np.concatenate(measured), np.concatenate(predicted)
    both = np.isfinite(truth) & np.isfinite(guess)
    if both.sum() < 2 or truth[both].var() == 0:
        return None
    return float(1 - np.mean((truth[both] - guess[both]) ** 2) / truth[both].var())
