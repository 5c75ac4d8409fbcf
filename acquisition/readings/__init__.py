"""What counts as a reading, and the way from readings to a trip with its NOx mass.

Live links and importers alike hand their signals to ``assemble``, which applies three sets of rules: ``not_available``
for single values, ``impossible_speeds``, and ``wake_up`` for what a NOx sensor sends while it is not measuring.
"""

from acquisition.readings.assembly import assemble
from acquisition.readings.held_values import OFF_KG_H, OFF_RPM
from acquisition.readings.instrument_delay import measured_lag_s, with_lag
from acquisition.readings.marks import Mask
from acquisition.readings.nox_mass import NOX_MG_PER_PPM_KG, exhaust_flow, nox_mg_s
from acquisition.readings.sensor_choice import numbered_sensors

__all__ = [
    "NOX_MG_PER_PPM_KG",
    "OFF_KG_H",
    "OFF_RPM",
    "Mask",
    "assemble",
    "exhaust_flow",
    "measured_lag_s",
    "nox_mg_s",
    "numbered_sensors",
    "with_lag",
]
