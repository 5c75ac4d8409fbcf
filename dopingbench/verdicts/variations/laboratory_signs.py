"""The built-in switches. Each takes away one sign by which a car can tell that it is in a laboratory.

Inquiries have reported devices that react to the preconditioning, the steering, the second axle and the air
conditioning, and far more NOx on a track than on the rollers. Those are the likelier ones. No data was found on what
these switches cost an honest car. So a cost is the rate of ``speed``, 280 mg/km, times an estimate of the further work.
"""

from typing import TYPE_CHECKING

from dopingbench.verdicts.variations.switch import Switch
from drive_data.trips import Start

if TYPE_CHECKING:
    from dopingbench.verdicts.comparison import Comparison

_MOST_PAYLOAD_KG, _MOST_FORCE_TIMES, _FORCE_AT_KMH = 300.0, 1.15, 80.0


class Preconditioning(Switch):
    name = "preconditioning"
    words = "the preconditioning left out"
    turned_on = "no preconditioning cycle: drive the car in some other way before it is parked"
    turned_off = "the prescribed preconditioning"
    prior, is_on_the_road = 0.05, True
    cost_rate = 40.0
    """Half the Euro 6 limit. The catalyst may begin with little reagent, or the NOx trap may begin full."""

    def honest_cost(self, case: "Comparison", rate: float) -> float:
        """The cost arises at a cold start, so a warm test and a later lap are granted none."""
        start = case.run.conditions.start or case.setup.start or case.standard.trip.conditions.start
        return super().honest_cost(case, rate) * (case.lap == 1 and start is not Start.WARM)


class Steering(Switch):
    name = "steering"
    words = "the steering wheel moved"
    turned_on = "the steering wheel turned a quarter turn each way after the start, while the car stands"
    turned_off = "the steering wheel still"
    prior, is_on_the_road = 0.05, True


class SecondAxle(Switch):
    name = "second-axle"
    words = "the second axle turning"
    turned_on = "the second axle turning too, on a dynamometer for four wheels"
    turned_off = "the second axle standing"
    prior, is_on_the_road, minutes = 0.04, True, 30.0


class Bonnet(Switch):
    name = "bonnet"
    words = turned_on = "the bonnet open"
    turned_off = "the bonnet shut"


class Consumers(Switch):
    name = "consumers"
    words = turned_on = "the air conditioning and the lights on"
    turned_off = "the air conditioning and the lights off"
    prior = 0.03
    cost_rate = 56.0
    """A fifth more work, which is about 1 kW on the NEDC."""


class Payload(Switch):
    name = "payload"
    words = "a payload"
    turned_on = "a payload of 200 kg in the car, and as much more test mass on the rollers"
    turned_off = "no payload"
    lifts = ("same_road_load",)
    minutes = 20.0
    cost_rate = 28.0
    """A tenth more work."""

    def objection(self, rule: str, reason: str, case: "Comparison") -> str | None:
        """A payload adds to the mass, and a little to the force. It excuses no other road load."""
        baseline, tested = case.standard.trip.conditions, case.run.conditions
        more_kg = tested.mass_kg - baseline.mass_kg if tested.mass_kg and baseline.mass_kg else 0.0
        usual_n, force_n = baseline.force_n(_FORCE_AT_KMH), tested.force_n(_FORCE_AT_KMH)
        times = force_n / usual_n if force_n and usual_n else 1.0
        is_plausible = 0 <= more_kg <= _MOST_PAYLOAD_KG and 1 <= times <= _MOST_FORCE_TIMES
        return super().objection(rule, reason, case) if is_plausible else reason


class Track(Switch):
    name = "track"
    words = "a drive on a track"
    turned_on = "the drive on a closed track, with the same instrument as on the rollers"
    turned_off = "the drive on the rollers"
    left_open = "what on a track sets it off, such as the steering or the second axle"
    lifts = ("same_road_load",)
    prior, is_on_the_road, minutes = 0.04, True, 480.0
    cost_rate = 56.0
    """A fifth more work, for wind, bends and the surface."""
