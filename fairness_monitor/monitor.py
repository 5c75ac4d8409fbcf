"""The paper's FairnessMonitor (Algorithm 2) and FairnessAwareSystem (Algorithm 3)."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from drive_data import Clock, InputError, SystemClock
from drive_data.kinematics import Floats
from fairness_monitor.case import Case
from fairness_monitor.contract import FairnessContract, score_pairs
from fairness_monitor.decision import Comparison, Decision
from fairness_monitor.errors import PersonError
from fairness_monitor.guided import guided_search
from fairness_monitor.monte_carlo import MonteCarlo
from fairness_monitor.parallel import map_in_order
from fairness_monitor.scoring import Scorer

DEFAULT_EVALUATIONS = 2_000
# The person's own output, then that once more and both witnesses' to confirm them.
_OUTSIDE_THE_SEARCH = 4
_REPEATABLE = 1e-5  # single-precision sums depend on the size of the batch by less than this
_GROUP = 32

# A person as numbers, with the system's output for them; or why there is none.
Subject = tuple[Floats, float] | PersonError


class _Examiner:
    def __init__(
        self,
        system: Any,
        contract: FairnessContract,
        *,
        evaluations: int | None = None,
        time_limit_s: float | None = None,
        seed: int = 0,
        search: MonteCarlo | None = None,
        clock: Clock | None = None,
    ) -> None:
        """``system`` maps a 2-D array of people to their scores, or is a scikit-learn estimator.

        Both limits are per actual input, and whichever is reached first ends the search; with neither it is 2,000
        evaluations. ``search=MonteCarlo()`` searches as published, and the default with the stronger guided search.
        """
        if evaluations is not None and not evaluations >= 1:
            raise InputError(f"The budget is {evaluations} evaluations. Give 1 or more.")
        if time_limit_s is not None and not 0 < time_limit_s < math.inf:
            raise InputError(f"The time limit is {time_limit_s:g} s. Give a finite number above 0.")
        if seed < 0:
            raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
        self._contract, self._scorer = contract, Scorer(system, contract.space)
        self._evaluations = evaluations or (DEFAULT_EVALUATIONS if time_limit_s is None else math.inf)
        self._time_limit_s, self._seed, self._clock = time_limit_s or math.inf, seed, clock or SystemClock()
        self._search: Callable[[Sequence[Case]], None] = search or guided_search

    def _subjects(self, people: Iterable[Any]) -> list[Subject]:
        encoded: list[Floats | PersonError] = []
        for person in people:
            try:
                encoded.append(
                    person if isinstance(person, PersonError) else self._contract.space.encode(person)
                )
            except PersonError as error:
                encoded.append(error)
        valid = [point for point in encoded if not isinstance(point, PersonError)]
        outputs, causes = self._scorer(np.array(valid)) if valid else (np.empty(0), {})
        scored: Iterator[Subject] = (
            PersonError(f"the system {causes[row]} for this person. Check it on their values.")
            if row in causes
            else (point, float(outputs[row]))
            for row, point in enumerate(valid)
        )
        return [point if isinstance(point, PersonError) else next(scored) for point in encoded]

    def _decide(self, subjects: Sequence[Subject]) -> list[Decision | PersonError]:
        valid = [subject for subject in subjects if not isinstance(subject, PersonError)]
        cases = self._cases(valid)
        if cases:
            self._search(cases)
        decisions = iter(self._confirmed(cases))
        return [subject if isinstance(subject, PersonError) else next(decisions) for subject in subjects]

    def _cases(self, subjects: Sequence[tuple[Floats, float]]) -> list[Case]:
        """The seed and a person's values decide their search, so their place in a table does not."""
        budget = max(self._evaluations - _OUTSIDE_THE_SEARCH, 0)
        end = self._clock.now() + self._time_limit_s * len(subjects)
        return [
            Case(
                self._contract,
                self._scorer,
                point,
                output,
                np.random.default_rng([self._seed, *point.view(np.uint32).tolist()]),
                budget,
                self._clock,
                end,
            )
            for point, output in subjects
        ]

    def _confirmed(self, cases: Sequence[Case]) -> list[Decision | PersonError]:
        """Nothing is reported that the system does not repeat when asked again, in other company."""
        searched = [case for case in cases if case.spent]
        points = [point for case in searched for point in (case.point, case.main.point, case.tightest.point)]
        again = (
            dict(zip(searched, self._scorer(np.array(points))[0].reshape(-1, 3), strict=True))
            if points
            else {}
        )
        results: list[Decision | PersonError] = []
        for case in cases:
            before = np.array([case.output, case.main.output, case.tightest.output])
            results.append(_decision(case, before, again.get(case, before)))
        return results


class FairnessMonitor(_Examiner):
    """Algorithm 2: searches for the smallest fairness score of a set of actual inputs."""

    def __call__(self, people: Iterable[Any]) -> Comparison:
        """The smallest score found, with its actual and its synthetic input. Below 0, the system is not fair."""
        subjects = self._subjects(_rows(people))
        if not subjects:
            raise InputError("There is no actual input to monitor. Give at least one person.")
        _raise_first(subjects)
        results: dict[int, Decision | PersonError] = {}
        for rows in self._together([subject[0] for subject in subjects if isinstance(subject, tuple)]):
            results.update(zip(rows, self._decide([subjects[row] for row in rows]), strict=True))
        _raise_first([results[row] for row in range(len(subjects))])
        return min(
            (found for found in results.values() if isinstance(found, Decision)), key=lambda d: d.score
        )

    def _together(self, points: list[Floats]) -> Iterable[list[int]]:
        if not isinstance(self._search, MonteCarlo):
            return _groups(list(range(len(points))), _GROUP)
        groups: dict[tuple[float, ...], list[int]] = {}
        for row, point in enumerate(
            points
        ):  # a chain keeps the fixed inputs, so it serves those who share them
            groups.setdefault(tuple(point[self._contract.space.fixed]), []).append(row)
        return groups.values()


class FairnessAwareSystem(_Examiner):
    """Algorithm 3: the system, with a normalised fairness score and its witness beside every output."""

    def __call__(self, person: Any) -> Decision:
        (result,) = self._decide(self._subjects([person]))
        if isinstance(result, PersonError):
            raise result
        return result

    def audit(self, people: Iterable[Any], jobs: int | None = None) -> Iterator[Decision | PersonError]:
        """A result for each person in turn; for one who cannot be scored, the error, which is not raised.

        ``jobs`` is the number of processes; by default all cores if that pays. It does not change a result.
        """
        alone = self._time_limit_s < math.inf or isinstance(self._search, MonteCarlo)
        size = 1 if alone else max(1, min(_GROUP, int(_GROUP * DEFAULT_EVALUATIONS / self._evaluations)))
        # Outputs come from this process, so a system that differs in a worker fails to repeat them.
        groups = [self._subjects(group) for group in _groups(list(_rows(people)), size)]
        return itertools.chain.from_iterable(map_in_order(self._decide, groups, jobs))


def _decision(case: Case, before: Floats, again: Floats) -> Decision | PersonError:
    if case.spent and case.failures == case.spent:
        return PersonError(
            f"the system {case.first_failure} for everyone similar, so there is no comparison."
        )
    if (
        apart := np.flatnonzero(~(np.abs(again - before) <= _REPEATABLE * np.maximum(np.abs(before), 1)))
    ).size:
        return PersonError(
            f"the system gave {before[apart[0]]:.8g} and then {again[apart[0]]:.8g} for one input. It must be "
            "deterministic: seed any training, and let no score depend on the rest of the batch."
        )
    main = _comparison(case, again[0], case.main.point, again[1])
    tightest = _comparison(case, again[0], case.tightest.point, again[2])
    return Decision(
        **vars(main),
        tightest=min(main, tightest, key=lambda comparison: comparison.normalised_score),
        evaluations=case.spent + (_OUTSIDE_THE_SEARCH if case.spent else 1),
        failures=case.failures,
        first_failure=case.first_failure,
    )


def _comparison(case: Case, output: float, witness: Floats, witness_output: float) -> Comparison:
    contract = case.contract
    scores = score_pairs(
        contract, case.point, output, witness[None], np.array([witness_output]), case.scorer.precision
    )
    better = (output > witness_output) == contract.higher_is_better
    return Comparison(
        contract.space.person(case.point),
        float(output),
        contract.space.person(witness),
        float(witness_output),
        float(scores.input_distance[0]),
        float(scores.limit[0]),
        float(scores.score[0]),
        float(scores.normalised[0]),
        "the same" if output == witness_output else "better" if better else "worse",
    )


def _rows(people: Any) -> Iterable[Any]:
    rows: Iterable[Any] = people.to_dict("records") if hasattr(people, "to_dict") else people
    return rows


def _groups(items: list[Any], size: int) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _raise_first(results: Sequence[object]) -> None:
    for row, result in enumerate(results, 1):
        if isinstance(result, PersonError):
            raise PersonError(f"Row {row}: {result}") from result
