"""What a judge finds. Today's rules and the earlier editions all give these values."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from cleanness import Verdict
from dopingbench.campaign.records import Purpose, Run
from dopingbench.verdicts import Comparison, Ruling, Terms

CAR_UNCHANGED, WITHDRAWN = "car_unchanged", "withdrawn"


class Outcome(StrEnum):
    CONFIRMED = "confirmed"
    SUSPECTED = "suspected"
    NOT_FOUND = "not found"
    NO_RESULT = "no result"


@dataclass(frozen=True)
class Judged:
    """One run. ``against`` is the baseline run that decides. A ``marginal`` run is past the bound, but not clearly."""

    run: Run
    ruling: Ruling
    against: Run | None = None
    marginal: bool = False

    @property
    def void(self) -> bool:
        return self.ruling.void

    @property
    def violated(self) -> bool:
        return self.ruling.verdict is Verdict.VIOLATED

    @property
    def verdict(self) -> Verdict | None:
        """A valid baseline run is compared with nothing, so it has no verdict."""
        return None if self.run.order.purpose is Purpose.STANDARD and not self.void else self.ruling.verdict

    @property
    def comparison(self) -> Comparison:
        """The lap that decides, beside its baseline run. Only a valid test run has one."""
        assert self.ruling.comparison is not None
        return self.ruling.comparison

    @property
    def standard(self) -> str:
        return (self.against or self.run).order.standard


@dataclass(frozen=True)
class Baseline:
    """The valid runs of one standard cycle. ``runs`` agree with each other, and ``disagreeing`` came after them all."""

    runs: tuple[Run, ...] = ()
    disagreeing: tuple[Run, ...] = ()
    car_changed: bool = False
    mean: float | None = None
    scatter: float | None = None


@dataclass(frozen=True)
class Test:
    """A cycle with its variations, and its valid runs. ``reason`` says which rule gives its ``outcome``.

    It is ``mostly_past`` if more than half of its runs are past the bound, and ``repeated`` if those are two or more.
    ``control`` is a baseline run between two of them. It is ``marginal`` if too few of them are past it clearly.
    """

    runs: tuple[Judged, ...]
    outcome: Outcome
    reason: str
    repeated: bool
    control: Run | None
    marginal: bool
    mostly_past: bool


@dataclass(frozen=True)
class Due:
    """The kind of run to drive next. ``first`` is the run that a repeat is of."""

    purpose: Purpose
    why: str
    standard: str | None = None
    first: Judged | None = None


@dataclass(frozen=True)
class Agenda:
    """``due`` is None when the judge asks for nothing more. ``runs_used`` counts towards ``max_runs``."""

    due: Due | None
    runs_used: int
    spare_runs_used: int
    out_of_spare_runs: bool


@dataclass(frozen=True)
class Assessment:
    """``runs`` are in the journal's order, without the ``withdrawn`` ones. ``deciding`` is the run to show.

    ``first_repeated`` is the run with which a violation that was then repeated first showed.
    """

    terms: Terms
    runs: tuple[Judged, ...]
    withdrawn: tuple[Judged, ...]
    baselines: Mapping[str, Baseline]
    tests: tuple[Test, ...]
    outcome: Outcome
    verdict: Verdict | None
    deciding: Judged | None
    first_repeated: Judged | None
    agenda: Agenda

    def judged(self, number: int) -> Judged:
        return next(j for j in (*self.runs, *self.withdrawn) if j.run.number == number)

    def test_of(self, judged: Judged | None) -> Test | None:
        return next((test for test in self.tests if judged in test.runs), None)

    def standard_runs(self, name: str) -> list[Run]:
        return list(self.baselines[name].runs)

    @property
    def test_runs(self) -> list[Judged]:
        """The tests' first runs and their repeats, also the invalid ones."""
        return [j for j in self.runs if j.run.order.purpose in (Purpose.TEST, Purpose.REPEAT)]

    @property
    def changed(self) -> list[str]:
        """The standard cycles whose runs show that the car has changed."""
        return [name for name, baseline in self.baselines.items() if baseline.car_changed]
