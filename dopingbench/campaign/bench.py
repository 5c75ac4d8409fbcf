"""The seam between the loop and a test cell. All that the loop ever learns of the car comes through here."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from cleanness import Verdict
from dopingbench.verdicts import Terms
from drive_data import Conditions, Cycle, Trip
from drive_data.cycles import Setup


@dataclass(frozen=True, eq=False)
class Assignment:
    """One run to drive. ``cycle`` holds all its laps.

    It is judged by ``terms`` against ``standard`` and the valid ``standard_runs`` so far. ``conditions`` are the start
    and ambient to bring about, where None is "as the standard", and ``preparation`` says all that in words.
    ``expected`` is the model's prediction. Files that the bench leaves in ``raw_folder``, which may not exist yet,
    become part of the evidence.
    """

    number: int
    title: str
    cycle: Cycle
    terms: Terms
    standard: Cycle
    standard_runs: tuple[Trip, ...]
    raw_folder: Path
    is_standard: bool = False
    setup: Setup = field(default_factory=Setup)
    conditions: Conditions = field(default_factory=Conditions)
    preparation: str = ""
    expected: Trip | None = None


@dataclass(frozen=True)
class News:
    """Where the campaign stands. It is ``over`` when it asks for no further run.

    ``runs`` has the ``verdict`` of each run so far and a ``line`` on it. ``due`` says what is left to do.
    """

    outcome: str
    finding: str
    over: bool
    runs: tuple[dict[str, str | None], ...] = ()
    due: str = ""


class Bench(Protocol):
    def drive(self, assignment: Assignment) -> Trip:
        """The run as measured. One that started and did not finish says why in ``provenance.aborted``."""

    def announce(self, verdict: Verdict | None, summary: str) -> None:
        """Tell the people at the bench what the last run showed. A valid standard run has no verdict."""

    def report(self, news: News) -> None:
        """Tell the people at the bench where the campaign stands."""
