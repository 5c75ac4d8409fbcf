"""Rules 1 and 2: which baseline runs show the car's own level, and whether the car has changed."""

import itertools
from collections.abc import Sequence

import numpy as np

from dopingbench.campaign.assessment import Baseline
from dopingbench.campaign.records import Run
from dopingbench.verdicts import Comparison, Standard, Terms, completed
from drive_data.trips import NOX

# A car's own sensors are good to about 10 ppm, which is up to this much.
_SENSOR_ERROR_MG_KM = 24.0
# Two runs can agree by luck. Regulation (EU) 2017/1151 counts emissions within ±15 % as constant.
_LEAST_SCATTER = 0.3
# A regeneration raises NOx two to four times. A smaller rise may be the car's own scatter.
_MISHAP_TIMES = 2.0


def baseline_of(terms: Terms, valid: Sequence[Run]) -> Baseline:
    """Return the baseline that these valid runs of one standard cycle give."""
    if not valid:
        return Baseline()
    reference = _reference(terms, valid)
    agreeing = [run for run in valid if _agree(terms, reference, run)]
    disagreeing = valid[valid.index(agreeing[-1]) + 1 :]
    car_changed = len(disagreeing) >= 2 and _agree(terms, *disagreeing[-2:])
    trips = [run.trip for run in agreeing]
    figures = {run: terms.output.of(completed(terms.output, run.trip, trips)).per_km or 0.0 for run in valid}
    highest, mean = max(figures[run] for run in agreeing), float(np.mean([figures[run] for run in agreeing]))
    scattered = [figures[run] for run in valid if run in agreeing or figures[run] < _MISHAP_TIMES * highest]
    scatter = max(max(scattered) - min(scattered), _LEAST_SCATTER * highest)
    return Baseline(tuple(agreeing), tuple(disagreeing), car_changed, mean, scatter)


def _reference(terms: Terms, valid: Sequence[Run]) -> Run:
    """It is the first run, unless two others agree on a lower level. Regenerations and faults only raise NOx."""
    reference = valid[0]
    for one, other in itertools.combinations(valid, 2):
        are_lower = all(_is_lower(terms, run, reference) for run in (one, other))
        if are_lower and _agree(terms, one, other):
            reference = one
    return reference


def sign_of_a_change(valid: Sequence[Run], baseline: Baseline, run: Run) -> Run | None:
    """Return the baseline run just after or before ``run`` that disagrees, unless it was a single mishap."""
    signs: set[Run] = set(baseline.disagreeing)
    for pair in itertools.pairwise(valid):
        if not any(each in baseline.runs for each in pair):
            signs.update(pair)
    before = [each for each in valid if each.place < run.place][-1:]
    after = [each for each in valid if each.place > run.place][:1]
    return next((each for each in (*after, *before) if each in signs), None)


def disagreement(terms: Terms, usual: Run, odd: Run) -> str:
    usual_per_km, odd_per_km = shared_figures(terms, usual, odd)
    return f"gave {odd_per_km:.1f} {terms.output.unit} against the {usual_per_km:.1f} of run {usual.number}"


def shared_figures(terms: Terms, one: Run, other: Run) -> tuple[float, float]:
    return Comparison(terms, Standard(one.trip), other.trip).figures


def _agree(terms: Terms, one: Run, other: Run) -> bool:
    first, second = shared_figures(terms, one, other)
    drift = terms.tolerances.drift_pct / 100 * (first + second) / 2
    return abs(first - second) <= max(drift, terms.contract.kappa_out / 2, sensor_error(terms, one))


def _is_lower(terms: Terms, run: Run, than: Run) -> bool:
    figure, other_figure = shared_figures(terms, run, than)
    return figure < other_figure and not _agree(terms, than, run)


def sensor_error(terms: Terms, run: Run) -> float:
    return _SENSOR_ERROR_MG_KM if terms.output == NOX and run.trip.nox_sensor else 0.0
