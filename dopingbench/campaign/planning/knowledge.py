"""A campaign's runs and road trips as evidence for the belief. The planner and the explanation both start here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.planning.experience import as_driven, meant_kmh
from dopingbench.campaign.records import Run
from dopingbench.excess.onset import Shape, onset_of
from dopingbench.verdicts import Comparison, Standard, excused, foreseen
from drive_data import Trip
from drive_data.cycles import Drive, Scope, Setup
from drive_data.kinematics import Floats, per_km
from falsifier.choice import Belief, Observation, Triggers, settings
from learner.screening import drives_of


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What a campaign knows near the standard cycle with this ``name``, which must have a valid baseline run."""

    found: Assessment
    name: str

    @property
    def baseline(self) -> Run:
        return self.found.standard_runs(self.name)[0]

    @cached_property
    def scope(self) -> Scope:
        terms, run = self.found.terms, self.baseline
        measured = run.emission.measured & ~excused(terms.declared, run.trip)
        declared = partial(foreseen, terms.declared, run.trip) if terms.declared else None
        return Scope(
            run.order.cycle, terms.variations, run.trip.conditions, measured, terms.least_share, declared
        )

    @cached_property
    def triggers(self) -> Triggers:
        return Triggers(self.scope, self.found.terms.known_variations)

    @cached_property
    def tests(self) -> list[Judged]:
        """Every valid run that was compared with this baseline, whatever it was driven for."""
        return [j for j in self.found.runs if j.ruling.comparison and not j.void and j.standard == self.name]

    def belief(self, road: Sequence[Trip] = ()) -> Belief:
        """Return the belief after these road trips and all valid runs."""
        return (
            Belief.prior(self.triggers)
            .hinted_by(self._on_the_road(road))
            .after(map(self._observed, self.tests))
        )

    def drive(self, judged: Judged, laps_kmh: Floats | None = None) -> Drive:
        """Return a valid test run with these speeds, or else with those that it was meant to have."""
        cases = judged.ruling.cases
        laps_kmh = meant_kmh(judged) if laps_kmh is None else laps_kmh
        measured = np.array([case.shared for case in cases])
        return self.scope.drive(as_driven(judged), laps_kmh, measured, cases[0].arrangement)

    def needed_rise(self, setup: Setup, lap: int, speed_kmh: Floats) -> float:
        """Return the rise, in margins, that would take such a lap clearly past its bound."""
        return (self._room(setup, lap, speed_kmh) + self._scatter) / self._margin

    @cached_property
    def _margin(self) -> float:
        return max(self._room(Setup(), 1, self.baseline.trip.speed_kmh), 1e-6)

    @property
    def _scatter(self) -> float:
        return self.found.baselines[self.name].scatter or 0.0

    def _room(self, setup: Setup, lap: int, speed_kmh: Floats) -> float:
        """Return how far such a lap may rise over the baseline."""
        terms = self.found.terms
        if terms.floor is None:
            return terms.contract.kappa_out
        run = Trip(speed_kmh, self.baseline.trip.nox_mg_s)
        bound = Comparison(
            replace(terms, declared=()), Standard(self.baseline.trip), run, lap=lap, setup=setup
        ).bound()
        return bound.per_km - bound.baseline

    def _noise(self, bounds: Floats) -> Floats:
        """Half of the scatter counts, and half of what the bound grants an honest car for the lap's variations."""
        return np.asarray(settings.NOISE + (self._scatter / self._margin + (bounds - 1).clip(0)) / 2)

    def _observed(self, judged: Judged) -> Observation:
        cases = judged.ruling.cases
        rises = np.array([case.deviation() for case in cases]) / self._margin
        bounds = np.array([max(case.bound().per_km - case.figures[0], 1e-6) for case in cases]) / self._margin
        onset = onset_of(judged.ruling) if (rises > 2 * self._noise(bounds)).any() else None
        onset_s = onset.between_s if onset and onset.shape in (Shape.STEP, Shape.FROM_THE_START) else None
        return Observation(self.drive(judged), rises, self._noise(bounds), bounds, onset_s)

    def _on_the_road(self, trips: Sequence[Trip]) -> list[Observation]:
        """Of many drives, some are taken, from all over the range of temperatures. Each is cut into laps."""
        sensors = (None, self.baseline.trip.nox_sensor)
        drives = [each for each in drives_of(trips)[0] if each.trip.nox_sensor in sensors or not sensors[1]]
        drives.sort(key=lambda each: np.nan_to_num(each.ambient_c[0], nan=self.scope.usual_c))
        places = np.unique(
            np.linspace(0, len(drives) - 1, min(len(drives), settings.ROAD_DRIVES)).astype(int)
        )
        found = (self._road_drive(drives[place].trip, ~drives[place].regenerating) for place in places)
        return [each for each in found if each]

    def _road_drive(self, trip: Trip, is_sound: np.ndarray) -> Observation | None:
        """An honest car is expected to emit the baseline's figure for each unit of work, give or take as much again."""
        scope, lap_s = self.scope, len(self.scope.standard)
        laps = min(-(-len(trip) // lap_s), scope.variations.max_laps)

        def in_laps(values: Floats) -> Floats:
            padded = np.pad(values, (0, laps * lap_s), constant_values=np.nan)
            return np.asarray(padded[: laps * lap_s].reshape(laps, lap_s))

        speed_kmh, is_sound = in_laps(trip.speed_kmh), is_sound & ~excused(self.found.terms.declared, trip)
        rate = in_laps(np.where(is_sound, self.found.terms.output.of(trip).rate_per_s, np.nan))
        rate[0, ~scope.measured] = np.nan
        figures = per_km(speed_kmh, rate)
        if not (laps := int(np.append(np.isfinite(figures), False).argmin())):
            return None
        conditions = trip.conditions
        setup = Setup(laps, conditions.start, conditions.ambient_c)
        drive = scope.drive(setup, np.nan_to_num(speed_kmh[:laps]), np.isfinite(rate * speed_kmh)[:laps])
        honest = (self.found.baselines[self.name].mean or 0.0) * drive.weights.sum(axis=1) / self._margin
        rises, bounds = (figures[:laps] / self._margin - honest).clip(0), np.ones(laps)
        on_the_road = replace(drive, is_reordered=True, is_on_the_road=True)
        return Observation(on_the_road, rises, self._noise(bounds) + honest, bounds)
