"""Steps in NOx that recur across road trips. They are hints for a campaign, never verdicts."""

from learner.screening.drives import BLIND_WARM_UP_S, drives_of, is_faulty
from learner.screening.profiles import SHOWN, Profile, Trend, trends
from learner.screening.quantities import AMBIENT, DISTANCE, SPEED, START, TIME, Course, Quantity
from learner.screening.recurrence import LEAST_DRIVES
from learner.screening.search import Screening, screen
from learner.screening.steps import Step, Threshold
from learner.screening.stretches import Stage, Stretches

__all__ = [
    "AMBIENT",
    "BLIND_WARM_UP_S",
    "DISTANCE",
    "LEAST_DRIVES",
    "SHOWN",
    "SPEED",
    "START",
    "TIME",
    "Course",
    "Profile",
    "Quantity",
    "Screening",
    "Stage",
    "Step",
    "Stretches",
    "Threshold",
    "Trend",
    "drives_of",
    "is_faulty",
    "screen",
    "trends",
]
