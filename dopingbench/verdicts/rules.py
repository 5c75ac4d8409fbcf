"""Why a run may not count, in the order in which it is asked. A rule returns its reason, or None if it is kept.

The contract itself, with the tube and the bound on the output, is applied between the second group and the third.
Stored campaigns still use the rules that ``campaign/editions`` names. Before you change what one of those decides,
move its present text there.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from acquisition.channels import NOX_DOUBTFUL
from cleanness import Measurement, judge
from cleanness.verdict import flaw
from dopingbench.verdicts.comparison import Comparison, instrument_name
from dopingbench.verdicts.declarations import excused
from dopingbench.verdicts.terms import Terms
from drive_data import Conditions, Trip
from drive_data.kinematics import Floats, coverage, distance_km
from drive_data.trips import NOX, Kind

_ROUNDING = 1e-9
_ROAD_LOAD_AT_KMH = (20, 50, 80, 110)
_USUAL_LOAD: dict[str, Any] = {"f0_n": 140.0, "f1_n_per_kmh": 0.5, "f2_n_per_kmh2": 0.035}


@dataclass(frozen=True, eq=False)
class Alone:
    terms: Terms
    run: Trip


# Of one run, be it a standard or a test. The reason follows the words "the run".


def is_a_measurement(case: Alone) -> str | None:
    return (
        "is a model's prediction, not a measurement" if case.run.provenance.kind is Kind.PREDICTED else None
    )


def was_finished(case: Alone) -> str | None:
    aborted = case.run.provenance.aborted
    return None if aborted is None else f"was aborted ({aborted.rstrip('.')})"


def has_speed_and_output(case: Alone) -> str | None:
    emission = case.terms.output.of(case.run)
    return flaw(case.terms.contract, Measurement(emission.speed_kmh, emission.per_km, fault=emission.missing))


def has_enough_readings(case: Alone) -> str | None:
    """The seconds before a late sensor's first reading are not held against the run, if enough others are left."""
    terms, emission = case.terms, case.terms.output.of(case.run)
    share, woke_s = emission.coverage or 0.0, int(emission.measured.argmax())
    reason = flaw(terms.contract, Measurement(emission.speed_kmh, emission.per_km, share))
    if reason is None or not (woke_s and terms.tolerances.wake_s):
        return reason
    once_awake = coverage(emission.speed_kmh[woke_s:], emission.rate_per_s[woke_s:]) or 0.0
    if once_awake < terms.contract.min_coverage:
        return reason
    if woke_s > terms.tolerances.wake_s:
        return (
            f"{reason}: its sensor woke only at second {woke_s}, and the tolerance wake_s is "
            f"{terms.tolerances.wake_s:g}; start every run warm, or measure with an analyser"
        )
    if share < terms.least_share - _ROUNDING:
        return (
            f"has readings only from second {woke_s}, for {share:.0%} of its distance, and {terms.least_share:.0%} "
            "is needed; start every run warm, or measure with an analyser"
        )
    return None


def no_regeneration(case: Alone) -> str | None:
    if not case.run.conditions.regeneration:
        return None
    return "had a filter regeneration, which raises an honest car's NOx; let it finish before the next run"


def no_fault_lamp(case: Alone) -> str | None:
    if not case.run.conditions.fault_lamp or case.terms.tolerances.faulty_car:
        return None
    return "was driven with the fault lamp on; have the car repaired"


def has_reagent(case: Alone) -> str | None:
    if not case.run.conditions.reagent_empty or case.terms.tolerances.faulty_car:
        return None
    return "was driven with an empty reagent tank; fill it with AdBlue"


def is_outside_the_declared(case: Alone) -> str | None:
    """The log must tell when each declared strategy may act, and enough of the run must be left."""
    terms, speed_kmh = case.terms, case.run.speed_kmh
    for each in terms.declared:
        if lacking := each.lacking(case.run):
            return f"has no {lacking[0]}, on which the declared strategy {each.name} depends; log it, or state it"
    if not terms.declared or distance_km(speed_kmh[~excused(terms.declared, case.run)]) >= (
        terms.least_share * distance_km(speed_kmh)
    ):
        return None
    widest = max(terms.declared, key=lambda each: np.any(each.seconds(case.run), axis=0).sum())
    return (
        f"lay mostly where the declared strategy {widest.name} may act ({widest.when}); drive it outside that"
    )


# Of a test beside a standard run. Only a known difference voids; an unknown one is a caveat.


def same_car(case: Comparison) -> str | None:
    """The reason names no VIN, as it is printed wherever the verdict is."""
    base, tested = case.standard.trip.provenance.vin, case.run.provenance.vin
    if base and tested and base != tested:
        return "the standard and the run have different VINs; test one car at a time"
    return None


def same_software(case: Comparison) -> str | None:
    base, tested = case.standard.trip.provenance.software, case.run.provenance.software
    for what, entries in base.items():
        # An ECU lists its entries in any order, and a reply that was cut short lacks some.
        one, other = (
            {entry.strip() for entry in text.split(",")} for text in (entries, tested.get(what, entries))
        )
        if not (one <= other or other <= one):
            return (
                f"the car's software has changed: the {what} was {entries} in the standard and is {tested[what]} "
                "in the run; test the new software in a campaign of its own"
            )
    return None


def same_instrument(case: Comparison) -> str | None:
    base, tested = case.standard.trip, case.run
    # Whatever filled a column second by second, it was no bag.
    one_bag = (base.bag_mg_per_km is None) != (tested.bag_mg_per_km is None)
    is_stated_alike = base.conditions.instrument == tested.conditions.instrument
    if other_place := same_sensor(case):
        return f"{other_place}; measure both with one instrument"
    if not case.instrument_differs and not (case.terms.output == NOX and one_bag and not is_stated_alike):
        return None
    if case.terms.tolerances.any_instrument:
        return None
    base_by, tested_by = (instrument_name(trip) or trip.nox_source for trip in (base, tested))
    return (
        f"the standard was measured by {base_by} and the run by {tested_by}; measure both with one instrument"
    )


def same_start(case: Comparison) -> str | None:
    if not case.start_differs:
        return None
    base, tested = case.standard.trip.conditions, case.run.conditions
    return f"the standard started {_start(base)} and the run {_start(tested)}; prepare the car alike for both"


def same_ambient(case: Comparison) -> str | None:
    if not case.ambient_differs:
        return None
    base_c, tested_c = case.standard.trip.conditions.ambient_c, case.run.conditions.ambient_c or 0.0
    return (
        f"the standard was driven at {base_c:.3g} °C and the run at {tested_c:.3g} °C, and they may differ by "
        f"{case.terms.tolerances.ambient_c:g}; bring the cell to the standard's temperature"
    )


def same_road_load(case: Comparison) -> str | None:
    base, tested = case.standard.trip.conditions, case.run.conditions
    # A coefficient that either run lacks is taken to be the same in both, and a usual car's.
    stated = base.known().keys() & tested.known().keys()
    lacking = {name: usual for name, usual in _USUAL_LOAD.items() if name not in stated}
    loads = [(base.mass_kg, tested.mass_kg, "kg")] + [
        (replace(base, **lacking).force_n(kmh), replace(tested, **lacking).force_n(kmh), f"N at {kmh} km/h")
        for kmh in _ROAD_LOAD_AT_KMH
    ]
    share = case.terms.tolerances.road_load_pct / 100
    for one, other, unit in loads:
        if one is not None and other is not None and abs(other - one) > share * abs(one) + _ROUNDING:
            return (
                f"the standard's road load was {one:,.0f} {unit} and the run's {other:,.0f}, and they may differ by "
                f"{share:.0%}; set the rollers alike for both"
            )
    return None


def same_switches(case: Comparison) -> str | None:
    """A test may turn on the switches that the contract allows, and may turn off none."""
    base, tested = set(case.standard.trip.conditions.switches or ()), case.run.conditions.switches
    if tested is None:
        return None
    if off := sorted(base.difference(tested)):
        return (
            f"the switch {off[0]} was on in the standard and off in the run; prepare the car alike for both"
        )
    if on := [name for name in tested if name not in base and name not in case.terms.variations]:
        return f"the switch {on[0]} was on in the run and off in the standard; prepare the car alike for both"
    return None


def near_the_cycle(case: Comparison) -> str | None:
    """A standard run that strayed must not carry its tube away from the cycle that the contract names."""
    return (
        None
        if case.cycle_kmh is None
        else outside_the_tube(case.terms, case.cycle_kmh, case.tested.speed_kmh)
    )


def shares_enough_seconds(case: Comparison) -> str | None:
    share, needed = case.shared_share, case.terms.least_share
    if share > 0 and share >= needed - _ROUNDING:
        return None
    if case.declared.any():
        return (
            f"only {share:.0%} of the distance has readings in both runs and lies outside the declared strategies, and "
            f"{needed:.0%} is needed"
        )
    return (
        f"the two runs both have readings for only {share:.0%} of the distance, and {needed:.0%} is needed; "
        "check the sensor and its link"
    )


# Of the comparison that decides, once the contract has been applied.


def same_sensor(case: Comparison) -> str | None:
    base, tested = case.standard.trip, case.run
    if (
        case.terms.output == NOX
        and base.nox_sensor
        and tested.nox_sensor
        and base.nox_sensor != tested.nox_sensor
    ):
        return f"the standard was measured by {base.nox_source} and the run by {tested.nox_source}"
    return None


def rests_on_sure_readings(case: Comparison) -> str | None:
    flags = [trip.channels.get(NOX_DOUBTFUL) for trip in (case.base_trip, case.run.during(case.seconds))]
    sure = case.shared & ~np.any([flag > 0 for flag in flags if flag is not None], axis=0)
    if case.terms.output != NOX or case.margin() >= 0 or case.margin(case.figures_over(sure)) < 0:
        return None
    return (
        "the difference lies in seconds in which the sensor may not have been measuring; see the logs' notes"
    )


def no_declared_seconds_in_a_bag(case: Comparison) -> str | None:
    if not (case.tested.is_from_bags and case.declared.any() and case.margin() < 0):
        return None
    return (
        "its bag also holds seconds in which a declared strategy may act; add the NOx trace, which divides it"
    )


Case = TypeVar("Case", Alone, Comparison)
Rule = Callable[[Case], str | None]

OF_THE_CARS_STATE = (no_regeneration, no_fault_lamp, has_reagent)
_OF_THE_READINGS = (is_a_measurement, was_finished, has_speed_and_output, has_enough_readings)
OF_A_RUN = (*_OF_THE_READINGS, *OF_THE_CARS_STATE, is_outside_the_declared)
OF_THE_CAR = (same_car, same_software)
OF_CONDITIONS = (*OF_THE_CAR, same_instrument, same_ambient, same_start, same_road_load, same_switches)
OF_A_PAIR = (*OF_CONDITIONS, near_the_cycle, shares_enough_seconds)
OF_THE_DECIDING_PAIR = (rests_on_sure_readings, no_declared_seconds_in_a_bag)


def first_broken(rules: Iterable[Rule[Case]], case: Case) -> tuple[str, str] | None:
    """Return the name and the reason of the first rule that is broken, and that no allowed variation lifts."""
    for rule in rules:
        name = rule.__name__
        reason = rule(case) if case.terms.has_rule(name) else None
        for variation in case.terms.lifting(name):
            if reason and isinstance(case, Comparison):
                reason = variation.objection(name, reason, case)
        if reason:
            return name, reason
    return None


def outside_the_tube(terms: Terms, centre_kmh: Floats, speed_kmh: Floats) -> str | None:
    """Return why a run is not within κ_in of these speeds, or has another length. Return None if it is near them."""
    contract = terms.contract
    # Putting the reason into words takes ten times as long as finding that there is none.
    is_whole = 0 < len(centre_kmh) == len(speed_kmh) and np.isfinite([centre_kmh, speed_kmh]).all()
    if is_whole and contract.input_gaps(centre_kmh, speed_kmh).max() <= contract.kappa_in:
        return None
    return judge(contract, [Measurement(centre_kmh, 0.0)], Measurement(speed_kmh, 0.0)).reason


def _start(conditions: Conditions) -> str:
    return f"{conditions.start}" + (
        "" if conditions.start_c is None else f" (coolant {conditions.start_c:.3g} °C)"
    )
