"""One model of what is unknown: a chance for each device that the car might have.

A device has one trigger, or two that must meet. While they are met it raises the output by its strength, in every run
or only in most. Each run weighs all devices anew by Bayes' rule. A rise that stays under the bound favours devices
that were met late in a lap, and so the tests that meet them sooner.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from drive_data.cycles import Drive, Variation
from drive_data.kinematics import Floats
from falsifier.choice import settings
from falsifier.choice.triggers import Triggers

Ints = NDArray[np.intp]

# Shares of a lap are rounded to these, so that likelihoods can be looked up. A hard lap has more than 1.
_SHARES = np.linspace(0, 2, 81)
# Of the many pairs with a trigger of speed, one in this many stands for its neighbours.
_THINNED = 5


def share_index(shares: Floats) -> Ints:
    return np.asarray((shares * (1 / _SHARES[1]) + 0.5).astype(np.intp).clip(max=len(_SHARES) - 1))


@dataclass(frozen=True, eq=False)
class Observation:
    """What one drive showed. ``rises`` over the baseline, their ``noise`` and their ``bounds`` are by lap, in margins.

    ``onset_s`` are the two seconds between which a lasting rise began, where the readings tell.
    """

    drive: Drive
    rises: Floats
    noise: Floats
    bounds: Floats
    onset_s: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Belief:
    """Each device has a ``first`` and a ``second`` trigger, which are the same if it needs only one.

    ``chances`` add up to 1, and are by reliability, device and strength.
    """

    triggers: Triggers
    first: Ints
    second: Ints
    chances: Floats

    @classmethod
    def prior(cls, triggers: Triggers) -> "Belief":
        """Return the belief before any run. The second trigger may be one that the baseline run meets too."""
        singles = np.flatnonzero(~triggers.in_the_baseline)
        by_speed = triggers.variation == Variation.SPEED
        first, second = (each.ravel() for each in np.meshgrid(singles, np.flatnonzero(~by_speed)))
        is_kept = (triggers.variation[first] != triggers.variation[second]) | triggers.in_the_baseline[second]
        is_kept &= ~by_speed[first] | ((first + second) % _THINNED == 0)
        first, second = first[is_kept], second[is_kept]
        pairs = triggers.prior[first] * triggers.prior[second] * np.where(by_speed[first], _THINNED, 1)
        weights = np.append(
            (1 - settings.PAIR_CHANCE) * triggers.prior[singles], settings.PAIR_CHANCE * pairs / pairs.sum()
        )
        first, second = np.append(singles, first), np.append(singles, second)
        unreliable = np.where(
            by_speed[first], settings.UNRELIABLE_CHANCE_BY_SPEED, settings.UNRELIABLE_CHANCE
        )
        chances = np.multiply.outer([1 - unreliable, unreliable] * weights, np.ones(len(settings.STRENGTHS)))
        return cls(triggers, first, second, (chances / chances.sum()).astype(np.float32))

    def shares(self, drive: Drive) -> Floats:
        """Return, by lap and device, how much of the lap's figure arises while the device acts."""
        shares = self.triggers.shares(drive)
        return np.asarray(np.minimum(shares[:, self.first], shares[:, self.second]))

    def after(self, observations: Iterable[Observation]) -> "Belief":
        """Return the belief once these runs are known too."""
        belief = self
        for observation in observations:
            belief = belief._weighed(self._likelihood(observation))
        return belief

    def after_no_rise(self, drive: Drive) -> "Belief":
        """Return the belief that this drive would leave if it gave just what the baseline run did."""
        ones = np.ones(len(drive.weights))
        return self.after([Observation(drive, 0 * ones, settings.NOISE * ones, ones)])

    def hinted_by(self, road: Sequence[Observation]) -> "Belief":
        """Return the belief with what road trips suggest. They share their errors, so n trips count as √n."""
        if not road:
            return self
        evidence = sum(np.log(self._likelihood(trip)) for trip in road) / len(road) ** 0.5
        likelihood = np.exp(evidence - np.max(evidence))
        return self._weighed((likelihood / (likelihood * self.chances).sum()).clip(*settings.ROAD_FACTORS))

    def chances_of_a_find(self, devices: Ints) -> Floats:
        """Return the chance that the car has each of these devices and that it takes a lap past the bound.

        The columns are for ``share_index`` of the device's share of the lap, divided by the lap's bound.
        """
        acting = np.tensordot(settings.RELIABILITIES, self.chances[:, devices], axes=1)
        return np.asarray(acting @ expit((np.outer(settings.STRENGTHS, _SHARES) - 1) / settings.NOISE * 2))

    def _weighed(self, likelihood: Floats) -> "Belief":
        chances = self.chances * likelihood
        return replace(self, chances=chances / chances.sum())

    def _likelihood(self, seen: Observation) -> Floats:
        shares = self.shares(seen.drive)
        acted, rested = _fit(seen, shares), _fit(seen, np.zeros((len(shares), 1)))
        return np.array(
            [each * acted + (1 - each) * rested for each in settings.RELIABILITIES], dtype=np.float32
        )


def _fit(seen: Observation, shares: Floats) -> Floats:
    """Return how well each device, at each strength, explains a run if it acts for these shares of its laps."""
    expected = np.outer(_SHARES, settings.STRENGTHS)
    fit = np.ones((shares.shape[1], 1), dtype=np.float32)
    for indices, rise, noise in zip(share_index(shares), seen.rises, seen.noise, strict=True):
        # Student's t with four degrees of freedom, so that one odd lap rules nothing out.
        misfit = (rise - expected) / (noise + settings.NOISE * rise)
        fit = fit * ((1 + misfit**2 / 4) ** -2.5).astype(np.float32)[indices]
    if seen.onset_s:
        least, most = (seen.drive.weights.ravel()[second:].sum() for second in reversed(seen.onset_s))
        whole = shares.sum(axis=0)
        fit *= np.exp(-(((whole - whole.clip(least, most)) / settings.ONSET_NOISE) ** 2) / 2)[:, None]
    is_on_its_side = (expected > 1) == (seen.rises > seen.bounds).any()
    by_side = settings.MISFIT_CHANCE * np.where(is_on_its_side, 1, settings.MISHAP_CHANCE).astype(np.float32)
    return np.asarray(fit + by_side[share_index((shares / seen.bounds[:, None]).max(axis=0))])
