"""What a contract may bound."""

from dataclasses import dataclass, replace

import numpy as np

from drive_data import Trip

_CO2_PER_DIESEL = 3.16


@dataclass(frozen=True)
class Output:
    """``sources`` are channels in order of preference: name, factor to ``amount`` per second, description."""

    label: str
    amount: str
    sources: tuple[tuple[str, float, str], ...] = ()

    @property
    def unit(self) -> str:
        return f"{self.amount}/km"

    def view(self, trip: Trip) -> Trip:
        """The trip with this output in the place of NOx, so that one learner, search and judge serve them all."""
        if not self.sources:
            return trip
        meta = {key: value for key, value in trip.meta.items() if not key.startswith("nox_")}
        for channel, factor, description in self.sources:
            if channel in trip.channels:
                rate, meta["nox_source"] = trip.channels[channel] * factor, description
                break
        else:
            rate, meta["nox_missing"] = np.full(len(trip), np.nan), f"has no readings of {self.label}"
        return replace(trip, nox_mg_s=rate, meta=meta, bag_mg_per_km=None)


OUTPUTS = {
    "nox": Output("NOx", "mg"),
    "fuel": Output("fuel", "g", (("fuel_g_s", 1.0, "fuel rate"),)),
    "co2": Output(
        "CO2", "g", (("co2_g_s", 1.0, "CO2 mass flow"), ("fuel_g_s", _CO2_PER_DIESEL, "fuel rate × 3.16"))
    ),
}
