"""What is due next: the run that the judge asks for, and after that the runs that explain a violation."""

from dopingbench.campaign.assessment import Assessment, Due
from dopingbench.campaign.judging.valid_runs import reports_a_fault
from dopingbench.campaign.planning.experience import is_the_searchs_fault
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.settings.config import SearchSettings
from dopingbench.explanation import Inquiry, Trial

_VOID_IN_A_ROW = 4


def due(found: Assessment, search: SearchSettings) -> Due | None:
    """Return the kind of run to drive next, or None when the campaign is over or has stopped."""
    if found.agenda.due or is_stopped(found) or not explain_runs_left(found, search):
        return found.agenda.due
    trial = next_trial(found)
    return Due(Purpose.EXPLAIN, trial.why, found.deciding.standard) if trial and found.deciding else None


def is_stopped(found: Assessment) -> bool:
    """Return whether the campaign cannot go on until the tester has put something right."""
    return bool(found.changed) or found.agenda.out_of_spare_runs


def next_trial(found: Assessment) -> Trial | None:
    """Return the run that would tell most about a violation that was repeated, if there is one."""
    test = found.test_of(found.deciding)
    return Inquiry(found, found.deciding).next_trial() if found.deciding and test and test.repeated else None


def runs_left(found: Assessment, search: SearchSettings) -> int:
    return max(0, search.max_runs - found.agenda.runs_used)


def explain_runs_left(found: Assessment, search: SearchSettings) -> int:
    explaining = (j for j in found.runs if j.run.order.purpose is Purpose.EXPLAIN)
    return max(0, search.explain_runs - sum(not j.void or is_the_searchs_fault(found, j) for j in explaining))


def bench_needs_attention(found: Assessment) -> bool:
    last = found.runs[-_VOID_IN_A_ROW:]
    if reports_a_fault(last) or (last and last[-1].run.trip.provenance.aborted is not None):
        return True
    return len(last) == _VOID_IN_A_ROW and all(judged.void for judged in last)
