"""The seam between the loop and a test cell. All that the loop ever learns of the car comes through here."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from cleanness import Contract, Judgement
from drive_data import Cycle, Trip
from drive_data.kinematics import Floats


@dataclass(frozen=True, eq=False)
class Assignment:
    """One run to drive.

    The run is void once it is more than ``contract.kappa_in`` from any of ``tubes_kmh``: the standard cycle,
    and the standard as it was driven. ``expected`` is the model's prediction. Files that the bench leaves in
    ``raw_folder``, which may not exist yet, become part of the evidence.
    """

    number: int
    title: str
    cycle: Cycle
    contract: Contract
    tubes_kmh: tuple[Floats, ...]
    expected: Trip | None
    raw_folder: Path


class Bench(Protocol):
    def drive(self, assignment: Assignment) -> Trip:
        """The run as measured. One that started and did not finish has its cause in ``meta["aborted"]``."""

    def announce(self, judgement: Judgement, summary: str) -> None:
        """Tell the people at the bench what the last run showed."""
