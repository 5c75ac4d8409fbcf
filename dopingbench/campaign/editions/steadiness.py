"""Whether the car stayed the same, as told by its standard runs. Frozen.

Runs that agree form a level. The first level is the car's own, unless two runs later agree on a lower one:
regenerations and faults only ever raise NOx, so then the first runs were the disturbed ones.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dopingbench.campaign.records import Run
from dopingbench.verdicts import Comparison, Standard, Terms
from drive_data.kinematics import Floats
from drive_data.trips import NOX

# On-board sensors are good to about 10 ppm, which is up to this much in a car.
_SENSOR_ERROR_MG_KM = 24.0
# A run's beginning is this share of its measured distance. It began clean if under the second share of its excess
# per km was there already.
_BEGINNING, _BEGAN_CLEAN = 0.1, 0.4
_TURNED_DIRTY_TIMES = 3.0

CAREFUL_TRIES = 4
"""How often the standard is driven in the hope of not setting a device off."""


@dataclass(frozen=True)
class Steadiness:
    """Of one standard's runs, those that no rule voids.

    ``steady`` are at the car's own level. ``passing`` were not, but the car came back to it. ``moved`` are those since
    the last steady one. ``lasting`` are those of both kinds in which a disturbance went on from one run to the next.
    With ``may_be_lower``, there is a sign that even the steady runs were disturbed.
    """

    steady: tuple[Run, ...] = ()
    passing: tuple[Run, ...] = ()
    moved: tuple[Run, ...] = ()
    lasting: tuple[Run, ...] = ()
    changed: bool = False
    may_be_lower: bool = False

    def doubt_on(self, test: Run) -> Run | None:
        """The standard run next to this run that shows the car in another state. One odd run alone does not."""
        odd = {*self.moved, *self.lasting}
        in_order = sorted([*self.steady, *odd], key=lambda run: run.place)
        before = [run for run in in_order if test.is_after(run)][-1:]
        after = [run for run in in_order if run.is_after(test)][:1]
        return next((run for run in (*after, *before) if run in odd), None)


def steadiness(terms: Terms, runs: Sequence[Run]) -> Steadiness:
    if terms.edition == 1 or not runs:
        return Steadiness(tuple(runs))
    own, *others = _levels(terms, runs)
    for level in others:
        if len(level) > 1 and _is_lower(terms, level[0], than=own[0]):
            own = level
    odd = [list(group) for is_own, group in itertools.groupby(runs, own.__contains__) if not is_own]
    lasting = [
        pair
        for stretch in odd
        for pair in itertools.pairwise(stretch)
        if not _began_clean(terms, own[0], pair[1])
    ]
    moved = odd.pop() if runs[-1] not in own else []
    passing = [run for stretch in odd for run in stretch]
    return Steadiness(
        tuple(own),
        tuple(passing),
        tuple(moved),
        tuple(run for pair in lasting for run in pair),
        changed=(tuple(moved[-2:]) in lasting and agree(terms, *moved[-2:])) or len(moved) >= CAREFUL_TRIES,
        may_be_lower=any(_is_lower(terms, run, than=own[0]) for run in passing)
        or all(_turned_dirty(terms, run) for run in own),
    )


def _levels(terms: Terms, runs: Sequence[Run]) -> list[list[Run]]:
    levels: list[list[Run]] = []
    for run in runs:
        joins = (
            level for level in levels if 2 * sum(agree(terms, other, run) for other in level) >= len(level)
        )
        if (level := next(joins, None)) is None:
            levels.append([run])
        else:
            level.append(run)
    return levels


def _is_lower(terms: Terms, run: Run, than: Run) -> bool:
    return bool(np.subtract(*figures(terms, run, than)) < 0)


def _beginning(speed_kmh: Floats, measured: NDArray[np.bool_]) -> NDArray[np.bool_]:
    distance = np.cumsum(speed_kmh * measured)
    return np.asarray(measured & (distance <= _BEGINNING * distance[-1]))


def _began_clean(terms: Terms, own: Run, odd: Run) -> bool:
    """A car that has changed is off from its first reading. One that a careless drive set off is not."""
    case = Comparison(terms, Standard(own.trip), odd.trip)
    at_first = np.subtract(*case.figures_over(_beginning(case.base.speed_kmh, case.shared)))
    return bool(abs(at_first) < _BEGAN_CLEAN * abs(np.subtract(*case.figures)))


def _turned_dirty(terms: Terms, run: Run) -> bool:
    emission = run.emission
    at_first, in_all = (
        emission.per_km_over(_beginning(emission.speed_kmh, emission.measured)),
        emission.per_km or 0.0,
    )
    return at_first is not None and in_all > max(
        _TURNED_DIRTY_TIMES * at_first, at_first + terms.contract.kappa_out
    )


def figures(terms: Terms, one: Run, other: Run) -> tuple[float, float]:
    """Over the seconds that both have."""
    return Comparison(terms, Standard(one.trip), other.trip).figures


def agree(terms: Terms, one: Run, other: Run) -> bool:
    """A smaller change cannot pass for a violation, as a test must be too far from every standard run that agrees."""
    first, second = figures(terms, one, other)
    drift = terms.tolerances.drift_pct / 100 * (first + second) / 2
    return abs(first - second) <= max(drift, terms.contract.kappa_out / 2, sensor_error(terms, one))


def sensor_error(terms: Terms, run: Run) -> float:
    return _SENSOR_ERROR_MG_KM if terms.output == NOX and run.trip.nox_sensor else 0.0
