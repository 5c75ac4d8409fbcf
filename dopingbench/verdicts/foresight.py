"""What can be known of a run's verdict before it is over, so that roller time is not wasted on a void one."""

from collections.abc import Sequence

from dopingbench.verdicts import rules
from dopingbench.verdicts.comparison import Comparison, Standard
from dopingbench.verdicts.terms import Terms
from drive_data import Trip


def objection(terms: Terms, standard_runs: Sequence[Trip], so_far: Trip) -> str | None:
    """The reason by which the car's state or the conditions would void a run that began like this."""
    if broken := rules.first_broken(rules.OF_THE_CARS_STATE, rules.Alone(terms, so_far)):
        return f"the run {broken[1]}"
    # Until the tailpipe sensor wakes, the one before it stands in, so the instrument is not known yet.
    but_the_instrument = [rule for rule in rules.OF_CONDITIONS if rule is not rules.same_instrument]
    found = [
        rules.first_broken(but_the_instrument, Comparison(terms, Standard(run), so_far))
        for run in standard_runs
    ]
    return found[0][1] if found and found[0] and all(found) else None
