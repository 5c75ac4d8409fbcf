"""The requirements on an RDE trip, as one table.

Paragraphs are those of Annex IIIA to Regulation (EU) 2017/1151, as amended by Regulation (EU) 2018/1832.
The limits on the dynamics are formulas, whose coefficients were taken from the source of LolaDrives.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from acquisition.channels import ALTITUDE
from drive_data.trips import AMBIENT, FAULT_LAMP

PART_KM, LONGEST_MIN, GAPS_PCT = 16.0, 120.0, 1.0
STOPPED_BELOW_KMH, FAST_KMH, USUAL_TOP_KMH, TOP_KMH = 1.0, 100.0, 145.0, 160.0
AT_REST_KMH = 5.0
"""Not in the regulation: a satellite receiver shows a few km/h in a car that stands."""
ACCELERATING_MS2 = 0.1
COLD_START_S, WARM_C = 300, 70.0
MODERATE_UP_TO_C, HIGHEST_C, MODERATE_UP_TO_M, EXTENDED_DIVISOR = 30.0, 35.0, 700.0, 1.6


class Part(NamedTuple):
    """A second belongs to the part if its speed is above ``above_kmh`` and at most ``up_to_kmh``."""

    name: str
    above_kmh: float
    up_to_kmh: float
    share_pct: tuple[float, float]
    speeds: str


PARTS = (
    Part("urban", -math.inf, 60, (29, 44), "at up to 60 km/h"),
    Part("rural", 60, 90, (23, 43), "at 60 to 90 km/h"),
    Part("motorway", 90, math.inf, (23, 43), "above 90 km/h"),
)


class Course(Enum):
    """How a value can still change while the trip goes on."""

    VARIES = auto()
    GROWS = auto()
    """It never falls, so a trip that is past the upper limit stays invalid."""
    SETTLED = auto()
    """A miss cannot be made good."""
    SETTLES_WHEN_WARM = auto()
    """It is final once the cold start is over."""


@dataclass(frozen=True)
class Rule:
    """One requirement on the value that ``measurement`` gives under the same name.

    A limit is a number, or a function of all values. With ``below``, the upper limit itself is a miss.
    A rule that ``needs`` a channel holds only if the log has that channel nearly throughout.
    ``more`` and ``less`` tell the passenger what to do about a value that is too low or too high.
    """

    name: str
    label: str
    unit: str
    paragraph: str
    low: float | Callable[[Mapping[str, float]], float] = -math.inf
    high: float | Callable[[Mapping[str, float]], float] = math.inf
    course: Course = Course.VARIES
    below: bool = False
    needs: str | None = None
    more: str = ""
    less: str = ""


def lowest_ambient_c(class_name: str | None) -> tuple[float, float]:
    """Return where moderate and where extended conditions end in the cold (5.2.4 to 5.2.6)."""
    return (3.0, -2.0) if class_name == "euro6d-temp" else (0.0, -7.0)


def _highest_va_pos_95(mean_kmh: float) -> float:
    return 0.136 * mean_kmh + 14.44 if mean_kmh <= 74.6 else 0.0742 * mean_kmh + 18.966


def _lowest_rpa(mean_kmh: float) -> float:
    return 0.025 if mean_kmh > 94.05 else 0.1755 - 0.0016 * mean_kmh


# fmt: off
def _of_part(part: Part) -> Iterator[Rule]:
    name, title, mean = part.name, part.name.capitalize(), f"{part.name}_mean_speed"
    yield Rule(f"{name}_distance", f"{title} distance", "km", "6.12", low=PART_KM)
    yield Rule(f"{name}_share", f"{title} share of the distance", "%", "6.6", *part.share_pct,
               less=f"Drive less {part.speeds}, and more in the other parts")
    yield Rule(f"{name}_accelerations", f"{title} time spent accelerating", "s", "App. 7a, 3.1.3", low=100,
               more=f"{{missing}} s more of accelerating {part.speeds}")
    yield Rule(f"{name}_va_pos_95", f"{title} v·a, 95th percentile", "m²/s³", "App. 7a, 4.1.1",
               high=lambda values: _highest_va_pos_95(values[mean]), less=f"Accelerate more gently {part.speeds}")
    yield Rule(f"{name}_rpa", f"{title} relative positive acceleration", "m/s²", "App. 7a, 4.1.2",
               low=lambda values: _lowest_rpa(values[mean]), more=f"Accelerate more often {part.speeds}")


def rules_for(class_name: str | None) -> tuple[Rule, ...]:
    """Return all requirements for a car of this emission class."""
    grows, settled, when_warm = Course.GROWS, Course.SETTLED, Course.SETTLES_WHEN_WARM
    return (
        Rule("duration", "Duration", "min", "6.10", 90, LONGEST_MIN, grows, more="{missing} min more of driving"),
        Rule("order", "Order: least time between the parts' midpoints", "min", "6.2", low=0,
             more="Drive the urban part first, then the rural part, then the motorway"),
        *(rule for part in PARTS for rule in _of_part(part)),
        Rule("urban_mean_speed", "Urban mean speed", "km/h", "6.8", 15, 40,
             more="Drive faster in town", less="Drive more slowly in town"),
        Rule("urban_stop_share", "Stops, of the urban time", "%", "6.8", 6, 30,
             more="Stop more often in town", less="Stop less in town"),
        Rule("longest_stop", "Longest stop", "s", "6.8", high=300, course=grows),
        Rule("top_speed", "Top speed", "km/h", "6.7, 6.9", 110, TOP_KMH, grows, more="Reach 110 km/h"),
        Rule("time_above_100", "Time above 100 km/h", "s", "6.9", low=300,
             more="{missing} s more above 100 km/h"),
        Rule("share_above_145", "Time above 145 km/h, of the motorway's", "%", "6.7", high=3,
             less="Drive on at 90 to 145 km/h"),
        Rule("cold_start_move_off", "Time from ignition to moving off", "s", "7.6", high=15, course=grows),
        Rule("cold_start_mean_speed", "Cold start: mean speed", "km/h", "6.13", 15, 40, when_warm,
             more="Drive faster during the cold start", less="Drive more slowly during the cold start"),
        Rule("cold_start_top_speed", "Cold start: top speed", "km/h", "6.13", high=60, course=grows),
        Rule("cold_start_stops", "Cold start: time stopped", "s", "7.6", high=90, course=grows),
        Rule("lowest_ambient", "Lowest ambient temperature", "°C", "5.2", low=lowest_ambient_c(class_name)[1],
             course=settled, needs=AMBIENT),
        Rule("highest_ambient", "Highest ambient temperature", "°C", "5.2", high=HIGHEST_C, course=grows,
             needs=AMBIENT),
        Rule("highest_altitude", "Highest altitude", "m", "5.2", high=1300, course=grows, needs=ALTITUDE),
        Rule("altitude_difference", "Altitude between start and end", "m", "6.11", high=100, needs=ALTITUDE),
        Rule("altitude_gain", "Altitude gain", "m/100 km", "6.11", high=1200, below=True, needs=ALTITUDE),
        Rule("urban_altitude_gain", "Urban altitude gain", "m/100 km", "6.11", high=1200, below=True,
             needs=ALTITUDE),
        Rule("fault_lamp", "Time with the fault lamp on", "s", "5.3", high=0, course=grows, needs=FAULT_LAMP),
        Rule("start_speed", "Speed when the log begins", "km/h", "App. 1, 5.1", high=AT_REST_KMH, course=settled),
        Rule("end_speed", "Speed when the log ends", "km/h", "App. 1, 5.3", high=AT_REST_KMH,
             less="At the end, stop the car and switch the engine off"),
        Rule("gap_share", "Time without speed or NOx", "%", "App. 1, 5.2", high=GAPS_PCT, below=True,
             less="Drive on, so that the gaps in the readings fall below 1 % of the time"),
        Rule("longest_gap", "Longest gap in speed or NOx", "s", "App. 1, 5.2", high=30, course=grows),
        # No log can tell these two. The second needs the car's CO2 figures from its type approval.
        Rule("soak", "Time parked before a cold start", "h", "5.3", 6, 56),
        Rule("co2_windows", "Windows with normal CO2", "%", "App. 5", low=50),
    )
# fmt: on
