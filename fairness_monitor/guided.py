"""The default search: a dozen batched calls of the system, where Algorithm 2 makes one for each evaluation."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from drive_data.kinematics import Floats
from fairness_monitor.archive import Archive
from fairness_monitor.case import Case
from fairness_monitor.pursuit import has_lead, pursue
from fairness_monitor.survey import look_further, survey
from falsifier.lockstep import Steps, run_in_lockstep

_SURVEY_SHARE, _REDUCTION_SHARE, _PURSUITS = 0.62, 0.04, 3
_MOST_SUBSETS = 128
# A large budget is spent in passes, which bounds the memory. Under a time limit they start small and grow,
# as a call of the system cannot be interrupted.
_LARGEST_PASS, _FIRST_TIMED_PASS = 8_000, 50


def guided_search(cases: Sequence[Case]) -> None:
    """Each person gets a search of their own; the searches only share the calls of the system."""

    def evaluate(wanted: dict[int, Floats]) -> Floats:
        outputs, causes = cases[0].scorer(np.concatenate(list(wanted.values())))
        if causes:
            owners = np.repeat(list(wanted), [len(points) for points in wanted.values()])
            for row, cause in causes.items():
                cases[owners[row]].note_failures([cause])
        return outputs

    run_in_lockstep(map(_search, cases), evaluate)


def _search(case: Case) -> Steps:
    space = case.contract.space
    sizes = np.where(space.fixed, 1, np.where(space.discrete, space.span + 1, math.inf))
    for budget in _passes(case):
        if math.prod(sizes.tolist()) - 1 <= budget:
            yield from _everyone(case, sizes)
            return
        yield from _one_pass(Archive(case, budget))


def _passes(case: Case) -> Iterator[int]:
    left, largest = case.budget, _LARGEST_PASS if case.deadline_s == math.inf else _FIRST_TIMED_PASS
    while left > 0 and not case.timeout():
        budget = largest if left >= 2 * largest else int(left if left <= largest else left // 2)
        yield budget
        left, largest = left - budget, min(2 * largest, _LARGEST_PASS)


def _everyone(case: Case, sizes: Floats) -> Steps:
    space = case.contract.space
    ranges = [
        [own] if size == 1 else low + np.arange(size)
        for own, low, size in zip(case.point, space.low, sizes, strict=True)
    ]
    everyone = np.array(list(itertools.product(*ranges)))
    yield from Archive(case, len(everyone)).probe(space.offsets(case.point, everyone), math.inf)


def _one_pass(archive: Archive) -> Steps:
    budget = archive.left
    found = yield from survey(archive, math.ceil(_SURVEY_SHARE * budget))
    first = True
    for left in range(_PURSUITS, 0, -1):
        if archive.case.timeout():
            break
        share = max(archive.left - _REDUCTION_SHARE * budget, 0) / left
        if left > 1 and not has_lead(archive, found):
            found, first = (yield from look_further(archive, found, share)), True
        else:
            yield from pursue(archive, found, share, first)
            first = False
    yield from _reduce(archive)


def _reduce(archive: Archive) -> Steps:
    """Undo changes of the main witness for as long as it stays a violation: every subset, if the budget allows."""
    case = archive.case
    while case.violated:
        offset = archive.space.offsets(case.point, case.main.point)
        changed = np.flatnonzero(offset)
        if 2 ** len(changed) <= min(archive.left, _MOST_SUBSETS):
            keep = np.array(list(itertools.product([0, 1], repeat=len(changed))))
        else:
            by_size = np.argsort(np.argsort(np.abs(offset[changed])))
            keep = np.concatenate([by_size >= np.arange(len(changed))[:, None], 1 - np.eye(len(changed))])
        offsets = np.zeros((len(keep), len(offset)))
        offsets[:, changed] = keep * offset[changed]
        yield from archive.probe(offsets, math.inf)
        if np.count_nonzero(case.main.point != case.point) == len(changed):
            break
