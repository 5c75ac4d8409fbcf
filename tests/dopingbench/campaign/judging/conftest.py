"""Campaigns in memory, from runs with chosen figures."""

import random
from dataclasses import dataclass, replace

import numpy as np
import pytest

from dopingbench.campaign import editions
from dopingbench.campaign.records import Order, Purpose, Run, Withdrawal
from dopingbench.campaign.settings.config import ContractSettings, SearchSettings
from drive_data import Cycle, Trip
from drive_data.trips import NOX

LAP_S = 60
KMH = {"standard": 60.0, "a": 50.0, "b": 70.0}
"""Each cycle holds one speed."""


@dataclass(frozen=True)
class Drive:
    """A run of the cycle ``standard``, or of the test cycle ``a`` or ``b``.

    It emits ``early`` mg/km in its first 20 s, and ``late`` in the other 40. It has no readings before second
    ``wake_s``. A run with ``trouble`` is invalid: it had a ``regenerating`` filter, or the ``fault_lamp`` on.
    ``repeat_of`` is the run that it was asked to repeat, and ``replaces`` the withdrawn run whose drive it is.
    Runs are numbered from 1.
    """

    cycle: str
    early: float
    late: float
    wake_s: int = 0
    warm: bool = False
    ambient_c: float = 23.0
    trouble: str | None = None
    year: int | None = None
    withdrawn: bool = False
    replaces: int | None = None
    repeat_of: int | None = None


def as_run(number, drive):
    seconds, speed_kmh = np.arange(LAP_S), np.full(LAP_S, KMH[drive.cycle])
    mg_per_km = np.where(seconds < drive.wake_s, np.nan, np.where(seconds < 20, drive.early, drive.late))
    channels = {"ambient_c": drive.ambient_c, "coolant_c": 88.0 if drive.warm else drive.ambient_c}
    channels |= {drive.trouble: 1.0} if drive.trouble else {}
    meta = {"started_utc": f"{drive.year}-01-01T00:00:00+00:00"} if drive.year else {}
    meta |= {"original_run": str(drive.replaces)} if drive.replaces else {}
    channels = {name: np.full(LAP_S, value) for name, value in channels.items()}
    trip = Trip(speed_kmh, mg_per_km * speed_kmh / 3600, channels, meta=meta)
    is_test = drive.cycle != "standard"
    purpose = Purpose.REPEAT if drive.repeat_of else Purpose.TEST if is_test else Purpose.STANDARD
    order = Order(purpose, "flat", Cycle(speed_kmh, drive.cycle), "", repeat_of=drive.repeat_of, own=is_test)
    return Run(number, order, trip, NOX.of(trip), Withdrawal("a slip", "", 0) if drive.withdrawn else None)


def assessed(drives, emission_class=None, edition=3, **search):
    settings = ContractSettings.model_validate({"class": emission_class, "vary": "speed,start,ambient"})
    terms = editions.terms_under(edition, settings.terms())
    runs = [as_run(number, drive) for number, drive in enumerate(drives, 1)]
    standards = {"flat": Cycle(np.full(LAP_S, KMH["standard"]), "flat")}
    return editions.judge_for(terms)(terms, standards, runs, SearchSettings(**search))


def random_drive(rng, cycle, level):
    """A run near this level, now and then with a spike, a late sensor, trouble or a wrong clock."""
    early, late = (level * rng.uniform(0.85, 1.15) for _ in range(2))
    if rng.random() < 0.2:
        early *= rng.choice([0.2, 3, 12])
    if rng.random() < 0.12:
        late *= rng.choice([0.2, 2, 4])
    return Drive(
        cycle,
        early,
        late,
        wake_s=rng.choice([0, 0, 0, 8, 20, 30]),
        warm=cycle != "standard" and rng.random() < 0.1,
        trouble=rng.choices([None, "regenerating", "fault_lamp"], [30, 1, 1])[0],
        year=rng.choice([None, 2024, 2024, 2027]),
    )


def random_sequence(seed):
    """Up to a dozen runs of a car that may be honest, doped, near the bound, or breaking down."""
    rng = random.Random(seed)
    usual = rng.choice([30, 70, 300])
    levels = {
        "standard": usual,
        **{c: usual + rng.choice([0, -0.8 * usual, 100, 130, 500, 500]) for c in "ab"},
    }
    drives = []
    for number in range(1, rng.randint(2, 13)):
        cycle = "standard" if number == 1 and rng.random() < 0.9 else rng.choices(list(KMH), [4, 4, 1])[0]
        if rng.random() < 0.04:
            factor = rng.choice([0.3, 4])
            levels = {name: level * factor for name, level in levels.items()}
        drive = random_drive(rng, cycle, usual if rng.random() < 0.15 else levels[cycle])
        same = [n for n, each in enumerate(drives, 1) if each.cycle == cycle]
        free = [n for n in same if drives[n - 1].withdrawn and not any(d.replaces == n for d in drives)]
        if free and rng.random() < 0.7:
            drive = replace(drive, replaces=free[0])
        elif rng.random() < 0.08:
            drive = replace(drive, withdrawn=True)
        elif same and cycle != "standard" and rng.random() < 0.6:
            drive = replace(drive, repeat_of=same[0])
        drives.append(drive)
    return drives, rng.choice([None, None, "euro6b", "euro6d"])


@pytest.fixture(scope="session")
def judging():
    class Judging:
        drive, assess = Drive, staticmethod(assessed)
        sequence, any_drive = staticmethod(random_sequence), staticmethod(random_drive)

    return Judging
