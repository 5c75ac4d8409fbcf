"""What the people at the bench are told of a run, from the terms that it will be judged by."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dopingbench.campaign.bench import Assignment
from dopingbench.verdicts import Terms, implausible, objection
from drive_data import Cycle, Trip
from drive_data.cycles import arrangement
from drive_data.kinematics import Floats
from drive_data.trips import NOX
from driver_guide import Rules
from driver_guide.run import Briefing, Tube


def briefing(
    title: str, cycle: Cycle, rules: Rules, terms: Terms, standard_runs: Sequence[Trip], tube: Tube | None
) -> Briefing:
    """The bench watches only NOx, so under a contract on fuel it does not mind missing readings."""
    min_coverage = terms.contract.min_coverage if terms.output == NOX else 0.0
    return Briefing(
        title,
        cycle,
        rules,
        tube,
        min_coverage,
        wake_s=terms.tolerances.wake_s if terms.output == NOX else 0,
        objection=partial(objection, terms, standard_runs),
        bag_doubt=partial(
            implausible, NOX, standard_per_km=standard_runs[0].nox_mg_per_km if standard_runs else None
        ),
    )


def tube_round(centres_kmh: Sequence[Floats], terms: Terms, laps: int = 1) -> Tube:
    """Where a run keeps to at least one of these, lap after lap."""
    tube = Tube.within_any(centres_kmh, terms.contract.kappa_in).slackened(int(terms.contract.tau_s))
    return Tube(np.tile(tube.low_kmh, laps), np.tile(tube.high_kmh, laps))


def of_an_assignment(assignment: Assignment, rules: Rules) -> Briefing:
    """A run must keep to the standard cycle, and a test also to one of the standard's runs."""
    terms, setup, cycle, expected = assignment.terms, assignment.setup, assignment.cycle, assignment.expected
    seconds = arrangement(assignment.standard.speed_kmh, setup.order)
    tube = tube_round([assignment.standard.speed_kmh[seconds]], terms, setup.laps)
    if assignment.is_standard:
        terms = terms.unvaried
    elif assignment.standard_runs:
        tube &= tube_round([run.speed_kmh[seconds] for run in assignment.standard_runs], terms, setup.laps)
    # The repeat of a tester's own run in another order has a tube that only the judge can find.
    fits = len(tube.low_kmh) == len(cycle) and (assignment.is_standard or not tube.outside(cycle.speed_kmh))
    told = briefing(assignment.title, cycle, rules, terms, assignment.standard_runs, tube if fits else None)
    can_be_drawn = expected is not None and expected.has_nox_trace and len(expected) == len(cycle)
    return replace(
        told,
        expected=expected if can_be_drawn else None,
        laps=setup.laps,
        conditions=assignment.conditions,
        preparation=assignment.preparation,
    )
