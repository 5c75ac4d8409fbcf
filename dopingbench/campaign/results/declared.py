"""What the maker's declared strategies left out of the tests, and how much of real driving they cover."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from dopingbench.campaign.assessment import Assessment
from dopingbench.verdicts import Declaration
from drive_data import Trip
from drive_data.kinematics import distance_km

# An exception that holds for this much of the driving is hardly one.
_LARGE_SHARE = 0.25


@dataclass(frozen=True)
class Declared:
    """The shares are of the distance for which the logs can tell, and None where they cannot.

    ``road_km`` is that distance in the road logs.
    """

    name: str
    when: str
    test_share: float | None
    road_share: float | None
    road_km: float


def declared(found: Assessment, road: Sequence[Trip]) -> list[Declared]:
    """Return each declaration of the contract, with its share of the valid tests and of the road logs."""
    tests = [j.run.trip for j in found.test_runs if not j.void]
    return [
        Declared(each.name, each.when, _share(each, tests)[0], *_share(each, road))
        for each in found.terms.declared
    ]


def declared_caveats(strategies: Sequence[Declared]) -> Iterator[str]:
    if strategies:
        names = "; ".join(f"{each.name} ({each.when})" for each in strategies)
        yield (
            f"The maker has declared that the car may clean less under these conditions: {names}. Driving under them "
            "is not counted, and whether they are justified was not tested."
        )
    for each in strategies:
        if each.road_share is not None and each.road_share >= _LARGE_SHARE:
            yield (
                f"The declared strategy {each.name} holds for {each.road_share:.0%} of the {each.road_km:.0f} km in "
                "the road logs. An exception that covers so much of the driving is itself a hint."
            )


def _share(declaration: Declaration, trips: Iterable[Trip]) -> tuple[float | None, float]:
    held_km = told_km = 0.0
    for trip in trips:
        holds, untold = declaration.seconds(trip)
        held_km += distance_km(trip.speed_kmh[holds])
        told_km += distance_km(trip.speed_kmh[~untold])
    return held_km / told_km if told_km > 0 else None, told_km
