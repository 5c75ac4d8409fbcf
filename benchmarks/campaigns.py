"""Running many simulated campaigns, for the benchmarks that count their outcomes."""

import math
import statistics
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.evidence.writer import create, writing
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.results.findings import findings
from dopingbench.runner import carry_on
from falsifier.choice import Proposer, propose
from hil_sim import SimulatedCar

WITHIN_RUNS = 5


@dataclass(frozen=True)
class Job:
    car: SimulatedCar
    seed: int
    settings: Mapping[str, Any]
    proposer: Proposer = propose


@dataclass(frozen=True)
class Outcome:
    """``runs`` counts the test runs up to a violation that was confirmed, void ones too."""

    job: Job
    facts: dict[str, Any]
    runs: float
    tests: int
    left_the_tube: int
    void_otherwise: int

    @property
    def confirmed(self) -> bool:
        return self.runs <= WITHIN_RUNS


def outcome(job: Job, facts: dict[str, Any], found: Assessment) -> Outcome:
    tests = [j for j in found.runs if j.run.order.purpose in (Purpose.TEST, Purpose.REPEAT)]
    left = sum(j.ruling.rule == "in_the_tube" for j in tests)
    runs = facts["runs_to_violation"] if facts["outcome"] == "confirmed" else math.inf
    return Outcome(job, facts, runs, len(tests), left, sum(j.void for j in tests) - left)


def run(job: Job) -> Outcome:
    with tempfile.TemporaryDirectory() as where:
        create(Path(where), {"seed": job.seed, "bench.kind": "sim", "bench.direct": True, **job.settings})
        with writing(Path(where)) as folder:
            found = carry_on(folder, lambda line: None, job.car, job.proposer)
            return outcome(job, findings(folder, found), found)


def run_all(jobs: Iterable[Job]) -> list[Outcome]:
    return list(joblib.Parallel(-1)(joblib.delayed(run)(job) for job in jobs))


def confirmed(outcomes: Sequence[Outcome]) -> str:
    """Such as ``9/10, 1``: those confirmed within 5 runs, and the median of runs where that is at most 5."""
    median = statistics.median(each.runs for each in outcomes)
    share = f"{sum(each.confirmed for each in outcomes)}/{len(outcomes)}"
    return share + (f", {median:g}" if median <= WITHIN_RUNS else "")


def void_runs(outcomes: Sequence[Outcome]) -> str:
    tests, left, other = (
        sum(getattr(each, name) for each in outcomes) for name in ("tests", "left_the_tube", "void_otherwise")
    )
    return f"Of {tests} test runs and repeats, {left} left the tube and {other} were void for another reason."


def cost(outcomes: Sequence[Outcome]) -> str:
    cold_starts, minutes = (
        statistics.mean(each.facts[key] for each in outcomes) for key in ("cold_starts", "roller_minutes")
    )
    return f"{cold_starts:.1f} · {minutes:.0f}"
