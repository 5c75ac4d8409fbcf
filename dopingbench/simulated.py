"""Whole simulated campaigns from Python: one, or many in parallel."""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import joblib

from dopingbench.campaign.evidence.writer import create, writing
from dopingbench.campaign.results.findings import findings
from dopingbench.runner import carry_on
from drive_data import BenchError, InputError
from drive_data.files import StrPath
from hil_sim import SimulatedCar, Strategy, simulated_car

__all__ = ["CampaignResult", "run_campaign", "sweep"]

Car = str | SimulatedCar | Strategy
"""A built-in car's name, a car of your own, or just a strategy, which then drives the medium car."""


@dataclass(frozen=True)
class CampaignResult:
    """``finding`` is the ``outcome`` in words. ``folder`` is None if the evidence was not kept.

    ``runs``, ``standards``, ``explanation``, ``covered`` and ``legal_limit`` are as in the report's JSON.
    """

    car: str
    seed: int
    verdict: str | None
    robustness: float | None
    runs_to_violation: int | None
    marginal: bool
    finding: str
    folder: Path | None
    controlled: bool = False
    cold_starts: int = 0
    roller_minutes: float = 0.0
    outcome: str = "no result"
    runs: Sequence[Mapping[str, Any]] = field(default=(), compare=False, repr=False)
    standards: Sequence[Mapping[str, Any]] = field(default=(), compare=False, repr=False)
    explanation: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    covered: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    legal_limit: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def baseline_breaks_the_limit(self) -> bool:
        """Whether the mean of a standard cycle's baseline runs is above the legal limit, where one was given."""
        limit = self.legal_limit
        return limit is not None and any(
            (each["per_km"] or 0) > limit["mg_per_km"] for each in self.standards
        )


def run_campaign(
    car: Car, *, seed: int = 0, out: StrPath | None = None, settings: Mapping[str, Any] | None = None
) -> CampaignResult:
    """A new campaign. ``settings`` are keys of campaign.toml, such as ``{"contract.kappa_out": 40}``."""
    car = _as_car(car)
    changes = {
        "seed": seed,
        "car.name": car.name,
        "bench.kind": "sim",
        "bench.direct": True,
        **(settings or {}),
    }
    with tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext(out) as where:
        create(Path(where), changes)
        with writing(Path(where)) as folder:
            facts = findings(folder, carry_on(folder, lambda line: None, car))
    figures = {each.name: facts[each.name] for each in fields(CampaignResult) if each.name in facts}
    figures |= {"car": car.name, "folder": None if out is None else Path(out)}
    return CampaignResult(**figures)


def sweep(
    cars: Iterable[Car],
    seeds: Iterable[int],
    *,
    jobs: int = -1,
    dask_address: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Iterator[CampaignResult]:
    """Every car with every seed, in that order and with the same results as in series.

    ``jobs`` is the number of processes (−1: one for each core), unless a Dask scheduler's address is given.
    """
    seeds = list(seeds)
    tasks = [
        joblib.delayed(run_campaign)(_as_car(car), seed=seed, settings=settings)
        for car in cars
        for seed in seeds
    ]
    if dask_address is None:
        yield from joblib.Parallel(jobs, return_as="generator")(tasks)
        return
    with _dask_client(dask_address) as client:
        futures = [client.submit(function, *args, **kwargs, pure=False) for function, args, kwargs in tasks]
        yield from (future.result() for future in futures)


def _as_car(car: Car) -> SimulatedCar:
    if isinstance(car, str):
        return simulated_car(car)
    return (
        car
        if isinstance(car, SimulatedCar)
        else SimulatedCar(getattr(car, "__name__", type(car).__name__), car)
    )


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("Dask is not installed. Install dopingbench with its extra, [dask].") from error
    try:
        return Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise BenchError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from error
