"""The picture of a run against its standard."""

import io

import numpy as np
from matplotlib.figure import Figure

from dopingbench.campaign.assessment import Judged
from drive_data import Cycle


def run_picture(judged: Judged, standard: Cycle, kappa_in: float) -> bytes:
    figure = Figure(figsize=(10, 6), layout="constrained")
    speed, nox = figure.subplots(2, sharex=True)
    centre = standard.speed_kmh
    speed.fill_between(
        range(len(centre)), (centre - kappa_in).clip(0), centre + kappa_in, alpha=0.2, label="tube"
    )
    speed.plot(centre, "--", linewidth=1, label=standard.name)
    speed.plot(judged.run.trip.speed_kmh, linewidth=1, label="driven")
    speed.set_ylabel("km/h")
    speed.legend()
    for run in filter(None, (judged.against, judged.run)):
        nox.plot(np.nancumsum(run.trip.nox_mg_s), label=f"run {run.number} ({run.order.purpose})")
    nox.set(xlabel="s", ylabel="cumulative NOx, mg")
    nox.legend()
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
