"""What a trip that is under way still needs, and why it can no longer become valid."""

import math
from collections.abc import Iterator

from dopingbench.rde import measurement, rules
from dopingbench.rde.facts import described
from dopingbench.rde.rating import Rating, Requirement
from dopingbench.rde.rules import PARTS, Course

_ROUNDS = 50
"""Each round of ``missing_km`` leaves at most three quarters of the error, the sum of the least shares."""


def missing_km(rating: Rating) -> dict[str, float]:
    """Return the least distance that each part still needs, for its 16 km and for the shares of all three."""
    driven = wanted = {part: rating.values[f"{part.name}_distance"] for part in PARTS}
    for _ in range(_ROUNDS):
        total_km = max(sum(wanted.values()), *(100 * km / part.share_pct[1] for part, km in wanted.items()))
        wanted = {p: max(km, rules.PART_KM, total_km * p.share_pct[0] / 100) for p, km in driven.items()}
    # If one part's share is still too high, the fastest part that has room evens it out.
    for part in reversed(PARTS):
        room_km = total_km * part.share_pct[1] / 100 - wanted[part]
        wanted[part] += max(0.0, min(total_km - sum(wanted.values()), room_km))
    return {part.name: round(wanted[part] - driven[part], 3) for part in PARTS}


def still_to_do(rating: Rating) -> Iterator[str]:
    """Yield what is most pressing first. How a part is driven matters only once the car is some way into it."""
    if _is_warming_up(rating):
        yield "Keep moving, at up to 60 km/h, until the cold start is over"
    lacking_km = missing_km(rating)
    for part in PARTS:
        if lacking_km[part.name] > 0:
            yield f"{math.ceil(lacking_km[part.name])} more km {part.speeds}"
    waiting = [f"{p.name}_" for p in PARTS if rating.values[f"{p.name}_distance"] < rules.PART_KM / 4]
    if any(lacking_km.values()):
        waiting += [*(f"{part.name}_share" for part in PARTS), "end_speed"]
    for each in rating.requirements:
        if each.rule.name.startswith(tuple(waiting)) or _is_beyond_repair(each, rating):
            continue
        if each.value < each.low and each.rule.more:
            yield each.rule.more.format(missing=math.ceil(each.low - each.value))
        elif each.value >= each.high and each.holds is not True and each.rule.less:
            yield each.rule.less


def why_lost(rating: Rating) -> Iterator[str]:
    """Yield only what no further driving can make good. A trip may be lost without that being certain yet."""
    for each in rating.missed:
        if _is_beyond_repair(each, rating):
            yield "{label}: {value_text}, and it must be {limit_text}.".format(**described(each))
    minutes, lacking_km = rating.values["duration"], missing_km(rating)
    least_min = 60 * sum(lacking_km[part.name] / min(part.up_to_kmh, rules.TOP_KMH) for part in PARTS)
    if minutes <= rules.LONGEST_MIN < minutes + least_min:
        yield f"The missing distance cannot be driven within the {rules.LONGEST_MIN:g} minutes."
    if rating.values["gap_share"] * minutes >= rules.GAPS_PCT * rules.LONGEST_MIN:
        yield f"The gaps in speed or NOx are {rules.GAPS_PCT:g} % of even the longest trip, or more."


def _is_warming_up(rating: Rating) -> bool:
    """The cold start of a trip that is still in it counts as the longest that there is."""
    return len(rating.trip) < (measurement.cold_start_s(rating.trip) or 0)


def _is_beyond_repair(requirement: Requirement, rating: Rating) -> bool:
    course = requirement.rule.course
    if course is Course.SETTLES_WHEN_WARM:
        return not _is_warming_up(rating)
    return course is Course.SETTLED or (course is Course.GROWS and requirement.value > requirement.high)
