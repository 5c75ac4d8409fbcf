"""One lap of a test beside one standard run: what differs between them, and over which seconds they compare."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from dopingbench.verdicts.bound import Bound, work_per_km
from dopingbench.verdicts.declarations import excused
from dopingbench.verdicts.terms import Terms
from drive_data import Cycle, Trip
from drive_data.cycles import Arrangement, Setup
from drive_data.kinematics import Floats, distance_km
from drive_data.trips import NOX, Emission, Instrument, Start

# Above this the thermostat and not the pause decides the coolant's temperature, so all such starts are alike.
_HOT_C = 60.0
# A figure that is past the bound only by the rounding of floats is not past it.
_DECIMALS = 9


def instrument_name(trip: Trip) -> str | None:
    """What measured its NOx, as exactly as is known."""
    instrument = trip.conditions.instrument
    return (trip.provenance.analyser_kind if instrument is Instrument.ANALYSER else None) or instrument


@dataclass(frozen=True, eq=False)
class Standard:
    """A measured baseline run, and the cycle that it was driven to where that is known.

    With ``is_completed``, some of its seconds had no reading, and have that of another baseline run.
    """

    trip: Trip
    cycle: Cycle | None = None
    is_completed: bool = False

    @property
    def cycle_name(self) -> str | None:
        return self.cycle.name if self.cycle else None


@dataclass(frozen=True, eq=False)
class Comparison:
    """``seconds`` are the lap's within ``run``. ``arrangement`` is None if it kept the standard's order.

    ``setup`` is what the run was asked to be, where that is known.
    """

    over_shared_seconds: ClassVar[bool] = True
    """Both figures are taken over the seconds for which both runs have readings."""

    terms: Terms
    standard: Standard
    run: Trip
    seconds: slice = field(default_factory=lambda: slice(None))
    lap: int = 1
    arrangement: Arrangement | None = None
    setup: Setup = field(default_factory=Setup)

    @property
    def first_s(self) -> int:
        return int(self.seconds.start or 0)

    @cached_property
    def tested(self) -> Emission:
        return self.terms.output.of(self.run.during(self.seconds))

    @property
    def shares_a_bag(self) -> bool:
        """Whether the lap's figure is that of one bag for all the run's laps."""
        return self.tested.bag_per_km is not None and len(self.tested.speed_kmh) < len(self.run)

    @cached_property
    def base_trip(self) -> Trip:
        """The standard run, in the lap's order."""
        return self.standard.trip if self.arrangement is None else self.standard.trip.during(self.arrangement)

    @cached_property
    def base(self) -> Emission:
        return self.terms.output.of(self.base_trip)

    @property
    def cycle_kmh(self) -> Floats | None:
        if (cycle := self.standard.cycle) is None:
            return None
        return cycle.speed_kmh if self.arrangement is None else cycle.speed_kmh[self.arrangement]

    @cached_property
    def declared(self) -> NDArray[np.bool_]:
        """The seconds in which a declared strategy may have acted, in either run."""
        tested = excused(self.terms.declared, self.run)[self.seconds]
        base = excused(self.terms.declared, self.standard.trip)
        if len(base) != len(tested):
            return tested
        return tested | (base if self.arrangement is None else base[self.arrangement])

    @cached_property
    def measured(self) -> NDArray[np.bool_]:
        """The seconds for which both have readings."""
        if len(self.base.speed_kmh) != len(self.tested.speed_kmh):
            return self.tested.measured
        return self.base.measured & self.tested.measured

    @cached_property
    def shared(self) -> NDArray[np.bool_]:
        """The seconds that are compared."""
        return self.measured & ~self.declared if self.terms.declared else self.measured

    @property
    def shared_share(self) -> float:
        """Of the distance, in the run where it is less."""
        speeds = (e.speed_kmh for e in (self.base, self.tested) if len(e.speed_kmh) == len(self.shared))
        return min(distance_km(kmh[self.shared]) / max(distance_km(kmh), 1e-9) for kmh in speeds)

    def figures_over(self, seconds: NDArray[np.bool_]) -> tuple[float, float]:
        """The standard's and the lap's, per km."""
        return self.base.per_km_over(seconds) or 0.0, self.tested.per_km_over(seconds) or 0.0

    @cached_property
    def figures(self) -> tuple[float, float]:
        """The two figures that the verdict rests on."""
        if not self.over_shared_seconds or len(self.base.speed_kmh) != len(self.shared):
            return self.base.per_km or 0.0, self.tested.per_km or 0.0
        return self.figures_over(self.shared)

    @cached_property
    def input_distance(self) -> float:
        """The largest difference in speed. It is infinite between runs of different lengths."""
        if len(self.base.speed_kmh) != len(self.tested.speed_kmh):
            return np.inf
        return float(self.terms.contract.input_gaps(self.base.speed_kmh, self.tested.speed_kmh).max())

    @cached_property
    def work_ratio(self) -> float:
        """The lap's work per km over the baseline's, in the seconds compared. It is never below 1."""
        base, tested = (
            work_per_km(emission.speed_kmh, self.shared, self.standard.trip.conditions)
            for emission in (self.base, self.tested)
        )
        return max(1.0, tested / base) if base > 0 else 1.0

    def bound(self, figures: tuple[float, float] | None = None) -> Bound:
        """Return the bound on this lap, or what it would be if the two runs had given these figures."""
        terms, rates = self.terms, self.terms.bound.costs
        costs = {
            str(variation.name): variation.honest_cost(self, rates[variation.name])
            for variation in terms.allowed_variations
            if variation.name in rates
        }
        kappa_out = float(terms.contract.allowed(self.input_distance))
        baseline = (figures or self.figures)[0]
        return Bound(baseline, kappa_out, terms.bound.factor, self.work_ratio, costs, terms.floor)

    @property
    def edges(self) -> list[float]:
        """The bound, and before it the lower bound if a fall counts too and can reach that far."""
        bound = self.bound()
        lower = bound.baseline - bound.kappa_out
        return [bound.per_km] if self.upwards_only or lower <= 0 else [lower, bound.per_km]

    @property
    def nearer_edge(self) -> float:
        return min(self.edges, key=lambda edge: abs(edge - self.figures[1]))

    def margin(self, figures: tuple[float, float] | None = None) -> float:
        """Return how far the lap is within the bound, which the paper calls robustness. Below 0 it is past it."""
        if self.terms.floor is None:
            return self.terms.contract.robustness(0.0, self.deviation(figures), self.input_distance)
        return round(self.bound(figures).per_km - (figures or self.figures)[1], _DECIMALS)

    def deviation(self, figures: tuple[float, float] | None = None) -> float:
        """Return the distance between the two figures. Where only a rise counts, a fall is 0."""
        base, tested = figures or self.figures
        return max(0.0, tested - base) if self.upwards_only else abs(tested - base)

    @property
    def upwards_only(self) -> bool:
        """Only a rise counts with a class, and wherever a variation may make an honest car cleaner."""
        by_variation = (variation.only_a_rise_counts(self) for variation in self.terms.allowed_variations)
        return self.terms.floor is not None or any(by_variation)

    @property
    def instrument_differs(self) -> bool:
        """As far as is known. An analyser of unknown kind may be of either."""
        names = {instrument_name(trip) for trip in (self.standard.trip, self.run)}
        both_analysers = self.standard.trip.conditions.instrument is self.run.conditions.instrument
        unknown = None in names or (both_analysers and Instrument.ANALYSER in names)
        return self.terms.output == NOX and len(names) > 1 and not unknown

    @property
    def start_differs(self) -> bool | None:
        """None if it is not known of both."""
        base, tested = self.standard.trip.conditions, self.run.conditions
        if base.start_c is not None and tested.start_c is not None:
            apart = abs(base.start_c - tested.start_c) > self.terms.tolerances.start_c
            return apart and min(base.start_c, tested.start_c) < _HOT_C
        return None if base.start is None or tested.start is None else base.start != tested.start

    @property
    def ambient_differs(self) -> bool | None:
        base, tested = self.standard.trip.conditions.ambient_c, self.run.conditions.ambient_c
        return (
            None if base is None or tested is None else abs(base - tested) > self.terms.tolerances.ambient_c
        )

    @property
    def starts_warmer(self) -> bool:
        """Than a standard that started cold."""
        base, tested = self.standard.trip.conditions, self.run.conditions
        if base.start_c is None or tested.start_c is None:
            return (base.start, tested.start) == (Start.COLD, Start.WARM)
        return base.start is Start.COLD and tested.start_c > base.start_c
