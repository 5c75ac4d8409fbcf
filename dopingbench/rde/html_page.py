"""A rating as one HTML page that needs no other file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dopingbench.rde import measurement
from dopingbench.rde.rating import Rating
from dopingbench.rde.rules import PARTS
from dopingbench.report.html_parts import embedded, environment
from dopingbench.report.plot_style import MARK, PREDICTED, RUN, STANDARD, tidy
from drive_data.kinematics import S_PER_H

_COLOURS = (STANDARD, "#3c9a6b", "#7a4fa3")
_FIRST_KM = 2.0
"""A mean over a shorter distance leaps about, and would set the scale of the plot."""


def page(rating: Rating, facts: Mapping[str, Any], log_name: str) -> str:
    template = environment("dopingbench", ".", usual_form=".1f").get_template("rde/page.html.j2")
    return template.render(facts, log_name=log_name, picture=embedded(_figure(rating), "png"))


def _figure(rating: Rating) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    speed, rate, mean = figure.subplots(3, 1, sharex=True)
    speed_kmh, minutes = rating.trip.speed_kmh, np.arange(len(rating.trip)) / 60
    parts, measured = measurement.part_masks(speed_kmh), np.isfinite(speed_kmh + rating.nox_mg_s)
    for part, colour in zip(PARTS, _COLOURS, strict=True):
        speed.fill_between(minutes, speed_kmh * parts[part.name], color=colour, linewidth=0, label=part.name)
    tidy(speed, "speed, km/h")

    rate.plot(minutes, rating.nox_mg_s, color=RUN, linewidth=0.6)
    if not measured.all():
        height = rate.get_xaxis_transform()
        rate.fill_between(minutes, 0, 1, where=~measured, transform=height, color=MARK, label="no reading")
    tidy(rate, "NOx, mg/s")

    for label, seconds, colour in (
        ("whole trip", measured, RUN),
        ("urban", measured & parts["urban"], STANDARD),
    ):
        mg, km = (np.cumsum(np.where(seconds, each, 0.0)) for each in (rating.nox_mg_s, speed_kmh / S_PER_H))
        mean.plot(minutes, mg / np.where(km >= _FIRST_KM, km, np.nan), color=colour, label=label)
    if rating.road_limit:
        mean.axhline(rating.road_limit, color=PREDICTED, linestyle="--", label="limit on the road")
    mean.set(
        xlabel="minutes since the ignition", xlim=(0, len(minutes) / 60), ylim=(0, 1.1 * mean.get_ylim()[1])
    )
    tidy(mean, "NOx so far, mg/km")
    return figure
