"""From concentration and flow to NOx mass."""

from collections.abc import Mapping

import numpy as np

from acquisition import channels
from drive_data.kinematics import Floats

DIESEL_G_PER_L = 832.0
STOICHIOMETRIC_AIR_PER_FUEL = 14.5
NOX_MG_PER_PPM_KG = 1.586
"""NOx counted as NO2, in diesel exhaust."""


def exhaust_kg_s(signals: Mapping[str, Floats]) -> tuple[Floats, str | None] | None:
    """The best exhaust flow that the signals allow, with a caveat if it rests on an assumption."""
    if channels.EXHAUST in signals:
        return signals[channels.EXHAUST] / 3600, None
    if channels.AIR not in signals:
        return None
    air = signals[channels.AIR]
    if channels.FUEL in signals:
        return (air + signals[channels.FUEL]) / 1000, None
    if channels.LAMBDA in signals:
        excess = np.where(signals[channels.LAMBDA] > 0, signals[channels.LAMBDA], np.nan)
        return (air + air / (STOICHIOMETRIC_AIR_PER_FUEL * excess)) / 1000, None
    caveat = "No fuel rate or lambda: lambda = 1 is assumed, which overstates a diesel's NOx by up to 7 %."
    return (air + air / STOICHIOMETRIC_AIR_PER_FUEL) / 1000, caveat


def nox_mg_s(ppm: Floats, flow_kg_s: Floats) -> Floats:
    return NOX_MG_PER_PPM_KG * ppm * flow_kg_s
