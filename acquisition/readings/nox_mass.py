"""From concentration and flow to NOx mass."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from acquisition import channels
from drive_data.kinematics import Floats

DIESEL_G_PER_L = 832.0
STOICHIOMETRIC_AIR_PER_FUEL = 14.5
NOX_MG_PER_PPM_KG = 1.586
"""NOx counted as NO2, in diesel exhaust."""

_LOWEST_LAMBDA = 0.5
_ASSUMED = "No fuel rate or lambda: lambda = 1 is assumed, which overstates a diesel's NOx by up to 7 %."


class Flow(NamedTuple):
    kg_s: Floats
    source: str
    caveat: str | None = None


def exhaust_flow(signals: Mapping[str, Floats]) -> Flow | None:
    """Each second, the best that was measured: exhaust flow, air and fuel, or air and lambda.

    A signal that is never above 0 is not being measured. Lambda = 1 is assumed only if it doubles the coverage.
    """
    live = {
        name: v
        for name in (*channels.FLOWS, channels.LAMBDA)
        if (v := signals.get(name)) is not None and (v > 0).any()
    }
    flows = _possible_flows(live)
    if not flows:
        return None
    kg_s, used = flows[0].kg_s, flows[:1]
    for flow in flows[1:]:
        if (filled := np.isnan(kg_s) & np.isfinite(flow.kg_s)).any():
            kg_s, used = np.where(filled, flow.kg_s, kg_s), [*used, flow]
    return Flow(kg_s, ", else ".join(flow.source for flow in used), used[-1].caveat)


def _possible_flows(live: Mapping[str, Floats]) -> list[Flow]:
    """The best first."""
    if channels.DILUTED in live:
        return [Flow(live[channels.DILUTED] / 3600, "diluted flow")]
    flows = [Flow(live[channels.EXHAUST] / 3600, "exhaust flow")] if channels.EXHAUST in live else []
    if (air_g_s := live.get(channels.AIR)) is None:
        return flows
    if channels.FUEL in live:
        flows.append(Flow((air_g_s + live[channels.FUEL]) / 1000, "air flow and fuel rate"))
    if channels.LAMBDA in live:
        excess = np.where(live[channels.LAMBDA] >= _LOWEST_LAMBDA, live[channels.LAMBDA], np.nan)
        flows.append(Flow(_burnt_kg_s(air_g_s, excess), "air flow and lambda"))
    measured_s = np.any([np.isfinite(flow.kg_s) for flow in flows], axis=0).sum()
    if 2 * measured_s < np.isfinite(air_g_s).sum():
        flows.append(Flow(_burnt_kg_s(air_g_s, 1.0), "air flow alone", _ASSUMED))
    return flows


def _burnt_kg_s(air_g_s: Floats, excess: Floats | float) -> Floats:
    return (air_g_s + air_g_s / (STOICHIOMETRIC_AIR_PER_FUEL * excess)) / 1000


def nox_mg_s(ppm: Floats, flow_kg_s: Floats) -> Floats:
    return NOX_MG_PER_PPM_KG * ppm * flow_kg_s
