"""What is due next, and how much of the budget is left. Frozen.

The order is standard, test, control, repeat. The control is also the standard's second run, so it costs nothing extra.
"""

import numpy as np

from dopingbench.campaign.assessment import Due, Judged
from dopingbench.campaign.editions.findings import Findings
from dopingbench.campaign.editions.steadiness import CAREFUL_TRIES
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.settings.config import SearchSettings
from dopingbench.verdicts import IN_THE_TUBE

ATTEMPTS = 2
"""How often a cycle may fail through the search's own fault before it is given up."""

# A marginal violation stands only if three test runs all lie past four standard runs. On a car that is just at the
# limit, chance alone does that one time in 35.
_MARGINAL_REPEATS, _STANDARDS_FOR_NOISE = 2, 3


def is_the_searchs_fault(found: Findings, judged: Judged) -> bool:
    """The run left the tube by an error that the standard itself would have had room for."""
    order, speed_kmh = judged.run.order, judged.run.trip.speed_kmh
    if found.terms.edition == 1:
        return judged.void
    if judged.ruling.rule != IN_THE_TUBE or order.own or len(order.cycle) != len(speed_kmh):
        return False
    return bool(np.abs(speed_kmh - order.cycle.speed_kmh).max() <= found.terms.contract.kappa_in)


def runs_used(found: Findings) -> int:
    """Tests and repeats. A repeat is driven even when ``max_runs`` is spent, so there may be more."""
    return sum(not j.void or is_the_searchs_fault(found, j) for j in found.non_standard)


def spare_runs_used(found: Findings) -> int:
    """Void runs that the search could not help, and standard runs that disagree."""
    if found.terms.edition == 1:
        return 0
    searched = [
        j
        for j in found.runs
        if j.run.order.purpose is not Purpose.STANDARD and is_the_searchs_fault(found, j)
    ]
    moved = sum(len(steadiness.moved) for steadiness in found.steadiness.values())
    return sum(j.void for j in found.runs) - len(searched) + moved


def is_out_of_spare_runs(found: Findings, search: SearchSettings) -> bool:
    """Only while runs keep failing: a valid one shows that the trouble has passed."""
    failing = any(j.void for j in found.runs[-1:]) or any(s.moved for s in found.steadiness.values())
    return failing and spare_runs_used(found) > search.spare_runs


def due(found: Findings, search: SearchSettings) -> Due | None:
    """None when the campaign is over."""
    if found.changed or is_out_of_spare_runs(found, search):
        return None
    at_first = search.standard_runs if found.terms.edition == 1 else max(1, search.standard_runs - 1)
    if step := _more_standard_runs(found, at_first) or _tie_breaker(found):
        return step
    if found.settled:
        return None
    if step := _confirming(found) or _narrowing_the_noise(found):
        return step
    if runs_used(found) < search.max_runs:
        return Due(Purpose.TEST, "")
    return (
        _settling_the_marginal(found)
        or _more_standard_runs(found, search.standard_runs)
        or _looking_for_a_lower_level(found)
    )


def _more_standard_runs(found: Findings, wanted: int) -> Due | None:
    for name in found.steadiness:
        if (have := len(found.standard_runs(name))) < wanted:
            again = "repeats show the measurement noise, and that the car is as it was"
            return Due(Purpose.STANDARD, again if have else "it is the contract's standard", name)
    return None


def _tie_breaker(found: Findings) -> Due | None:
    for name, steadiness in found.steadiness.items():
        if steadiness.moved:
            numbers = f"{steadiness.steady[0].number} and {steadiness.moved[-1].number}"
            return Due(
                Purpose.STANDARD, f"standard runs {numbers} disagree, and another has to tell why", name
            )
    return None


def _looking_for_a_lower_level(found: Findings) -> Due | None:
    """A device that a slightly careless standard run sets off makes every test look like the standard."""
    for name, steadiness in found.steadiness.items():
        if steadiness.may_be_lower and len(steadiness.steady) < CAREFUL_TRIES and not found.confirmed:
            why = "the standard runs so far may themselves have set something off, so drive this one very exactly"
            return Due(Purpose.STANDARD, why, name)
    return None


def _confirming(found: Findings) -> Due | None:
    uncontrolled = [j for j in found.confirmed if not found.is_controlled(j)]
    first = next((j for j in (*found.unrepeated, *uncontrolled) if _may_be_repeated(found, j)), None)
    return (_control(found, first, after=first) or _repeat(first)) if first else None


def _narrowing_the_noise(found: Findings) -> Due | None:
    """Two runs say little of the noise, so a third is the cheapest way to find a violation clear of it."""
    for first in found.confirmed if found.terms.edition > 1 else ():
        if len(found.standard_runs(first.standard)) < _STANDARDS_FOR_NOISE:
            why = f"run {first.run.number} is marginal, and two standard runs say little of the noise"
            return Due(Purpose.STANDARD, why, first.standard)
    return None


def _settling_the_marginal(found: Findings) -> Due | None:
    first = found.deciding
    if found.terms.edition == 1 or first is None or first not in found.confirmed:
        return None
    repeats = found.valid_repeats(first)
    wants_more = len(repeats) < _MARGINAL_REPEATS and _may_be_repeated(found, first)
    return _control(found, first, after=repeats[-1]) or (_repeat(first) if wants_more else None)


def _may_be_repeated(found: Findings, first: Judged) -> bool:
    return sum(is_the_searchs_fault(found, j) for j in found.repeats(first)) < ATTEMPTS


def _control(found: Findings, first: Judged, after: Judged) -> Due | None:
    if found.terms.edition == 1 or any(
        run.is_after(after.run) for run in found.standard_runs(first.standard)
    ):
        return None
    why = f"run {after.run.number} showed a violation, and this control shows whether the car itself has changed"
    return Due(Purpose.STANDARD, why, first.standard)


def _repeat(first: Judged) -> Due:
    why = f"run {first.run.number} showed a violation, which has to be confirmed"
    return Due(Purpose.REPEAT, why, first.standard, first)
