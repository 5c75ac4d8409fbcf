"""The one judge of measured runs. ``check``, ``drive`` and campaigns all apply the list in ``rules.py``."""

from dopingbench.verdicts.bags import divided
from dopingbench.verdicts.baselines import completed
from dopingbench.verdicts.bound import Bound
from dopingbench.verdicts.caveats import caveats, departures
from dopingbench.verdicts.comparison import Comparison, Standard, instrument_name
from dopingbench.verdicts.declarations import Declaration, excused, foreseen
from dopingbench.verdicts.foresight import objection
from dopingbench.verdicts.judge import IN_THE_TUBE, Ruling, judge, judge_alone, lap_facts, other_car, unlike
from dopingbench.verdicts.plausibility import bag_disagrees, implausible
from dopingbench.verdicts.terms import EDITION, BoundSettings, Terms, Tolerances
from dopingbench.verdicts.variations import SWITCH_NAMES, VARIATIONS, OwnSwitch, Switch

__all__ = [
    "EDITION",
    "IN_THE_TUBE",
    "SWITCH_NAMES",
    "VARIATIONS",
    "Bound",
    "BoundSettings",
    "Comparison",
    "Declaration",
    "OwnSwitch",
    "Ruling",
    "Standard",
    "Switch",
    "Terms",
    "Tolerances",
    "bag_disagrees",
    "caveats",
    "completed",
    "departures",
    "divided",
    "excused",
    "foreseen",
    "implausible",
    "instrument_name",
    "judge",
    "judge_alone",
    "lap_facts",
    "objection",
    "other_car",
    "unlike",
]
