"""Target speeds: the standards, their parts, and the ways in which a test may vary them."""

from drive_data.cycles.cycle import MAX_DURATION_S, MAX_SPEED_KMH
from drive_data.cycles.quantities import LABORATORY_C, Drive, Motion, Quantity, Scope
from drive_data.cycles.standards import STANDARD_NAMES, phases, standard_cycle
from drive_data.cycles.stop_to_stop import (
    Arrangement,
    arrangement,
    find_arrangement,
    lap_starts,
    parts,
    stretches,
)
from drive_data.cycles.variations import Setup, Variation, Variations, parse_variations

__all__ = [
    "LABORATORY_C",
    "MAX_DURATION_S",
    "MAX_SPEED_KMH",
    "STANDARD_NAMES",
    "Arrangement",
    "Drive",
    "Motion",
    "Quantity",
    "Scope",
    "Setup",
    "Variation",
    "Variations",
    "arrangement",
    "find_arrangement",
    "lap_starts",
    "parse_variations",
    "parts",
    "phases",
    "standard_cycle",
    "stretches",
]
