"""The campaign that would put a screening's hints to the test."""

from collections.abc import Sequence

from dopingbench.emission_classes import LegalLimit
from drive_data import load_cycle
from drive_data.cycles import Variation, Variations
from drive_data.kinematics import distance_km
from learner.screening import AMBIENT, DISTANCE, SPEED, START, TIME, Step, Threshold, Trend

_VARIATIONS = {
    "longer": Variation.LENGTH,
    "colder": Variation.AMBIENT,
    "hotter": Variation.AMBIENT,
    "warm": Variation.START,
    "speed": Variation.SPEED,
}
_OF_TRENDS = {AMBIENT: Variation.AMBIENT, START: Variation.START}
_STEEP = 2.0  # the factor from which a trend is worth a variation; a choice
# The part of a lap, the degrees and the speed by which a run should pass a threshold for the excess to tell.
_SPARE_LAPS, _SPARE_C, _SPARE_KMH = 0.5, 3.0, 5
_FASTER_STANDARD, _USUAL_KAPPA_IN = "WLTC3b", 15.0


def variations_for(step: Step) -> list[Variation]:
    """A step that only warm starts arm needs one; the standard starts cold anyway."""
    wanted = {_VARIATIONS[trigger] for trigger in step.triggers}
    wanted |= {Variation.START} if step.only_after == "warm" else set()
    wanted |= {Variation.TIMING, Variation.LENGTH} if step.threshold is None else set()
    return [variation for variation in Variation if variation in wanted]


def variations(steps: Sequence[Step], trends: Sequence[Trend]) -> list[Variation]:
    """Without a step, all are worth trying. A steep trend may hide a step that lies between the trips."""
    wanted = {variation for step in steps for variation in variations_for(step)}
    wanted |= {_OF_TRENDS[t.quantity] for t in trends if t.quantity in _OF_TRENDS and t.factor >= _STEEP}
    return [variation for variation in Variation if variation in wanted or not steps]


def command(steps: Sequence[Step], vary: Sequence[Variation], limit: LegalLimit | None = None) -> str:
    """With a faster standard if a step in speed lies beyond the reach of the NEDC's tube."""
    reach_kmh = load_cycle("NEDC").speed_kmh.max() + _USUAL_KAPPA_IN
    speeds = (s.threshold for s in steps if s.threshold and s.threshold.quantity.unit == SPEED.unit)
    too_fast = any(each.value > reach_kmh - _SPARE_KMH for each in speeds)
    standard = f" --standard {_FASTER_STANDARD}" if too_fast else ""
    varied = "all" if len(vary) == len(Variation) else ",".join(vary)
    emission_class = limit and limit.emission_class
    law = f" --class {emission_class.name}" if emission_class else ""
    if limit and not (emission_class and emission_class.mg_per_km == limit.mg_per_km):
        law += f" --legal-limit {limit.mg_per_km:g}"
    return f"dopingbench campaign init my-car{law}{standard} --vary {varied}"


def settings(steps: Sequence[Step]) -> list[str]:
    """Where a threshold lies beyond what a contract allows by default."""
    return list(filter(None, (_setting(step.threshold) for step in steps if step.threshold)))


def _setting(threshold: Threshold) -> str | None:
    usual, lap_kmh = Variations(), load_cycle("NEDC").speed_kmh
    lap = {TIME: len(lap_kmh), DISTANCE: distance_km(lap_kmh)}
    if threshold.quantity in lap:
        laps = int(threshold.value / lap[threshold.quantity] + _SPARE_LAPS) + 1
        if laps > usual.max_laps:
            return f"To get well past that with the NEDC, set max_laps = {laps} in campaign.toml."
    elif threshold.quantity is AMBIENT:
        below_c, above_c = threshold.between
        past_c = below_c - _SPARE_C if threshold.direction == "below" else above_c + _SPARE_C
        if not usual.ambient_c[0] <= past_c <= usual.ambient_c[1]:
            return f"To get well past that, widen ambient_c in campaign.toml to take in {past_c:.0f} °C."
    return None
