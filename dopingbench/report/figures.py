"""The report's plots. They hold no text from users."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.findings import parting_s
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.records import Purpose
from dopingbench.plots import MARK, PREDICTED, RUN, STANDARD, TUBE, draw_tube, tidy
from drive_data import Trip
from drive_data.kinematics import Floats


def run_figure(folder: Folder, judged: Judged) -> Figure:
    """Speed, and under it the cumulative output where the run has readings for each second."""
    order, trip = judged.run.order, judged.run.trip
    rows = 2 if trip.has_nox_trace else 1
    figure = Figure(figsize=(9, 2.7 if rows == 1 else 4.6), layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False, height_ratios=[5, 4][:rows])[:, 0]
    draw_tube(axes[0], folder.standards[order.standard], folder.contract.kappa_in)
    if order.purpose is not Purpose.STANDARD and not order.own:
        axes[0].plot(order.cycle.speed_kmh, color="#222222", linewidth=0.5, label="target")
    axes[0].plot(
        trip.speed_kmh,
        color=RUN,
        linewidth=0.9,
        label="driven, simulated" if "simulated" in trip.meta else "driven",
    )
    tidy(axes[0], "speed, km/h")
    if rows == 2:
        _draw_cumulative(axes[1], judged)
        tidy(axes[1], f"cumulative {folder.output.label}, {folder.output.amount}")
    axes[-1].set_xlabel("time, s")
    return figure


def _cumulative(trip: Trip) -> Floats:
    """With a break in the line where there is no reading."""
    return np.where(np.isnan(trip.nox_mg_s), np.nan, np.nancumsum(trip.nox_mg_s))


def _draw_cumulative(axes: Axes, judged: Judged) -> None:
    run, standard = judged.run, judged.against
    if standard and standard.trip.has_nox_trace:
        axes.plot(_cumulative(standard.trip), "--", color=STANDARD, label=f"standard, run {standard.number}")
    axes.plot(_cumulative(run.trip), color=RUN, label=f"measured, run {run.number}")
    if run.order.prediction:
        axes.plot(_cumulative(run.order.prediction.trip), ":", color=PREDICTED, label="predicted")
    if standard and judged.violated and (stretch := parting_s(standard.trip, run.trip)):
        axes.axvspan(*stretch, color=MARK, alpha=0.5, linewidth=0, zorder=0, label="where they part")


def overview(folder: Folder, found: Assessment) -> Figure:
    """Each valid run's figure, beside its prediction and what the contract allows it."""
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    axes = figure.subplots()
    labelled: set[str] = set()

    def once(label: str) -> str:
        first = label not in labelled
        labelled.add(label)
        return label if first else f"_{label}"

    for judged in found.runs:
        number, value, prediction = (
            judged.run.number,
            judged.run.trip.nox_mg_per_km,
            judged.run.order.prediction,
        )
        if judged.void or value is None:
            continue
        if judged.against:
            base = judged.against.trip.nox_mg_per_km or 0.0
            allowed = float(folder.contract.allowed(judged.judgement.max_input_distance or 0.0))
            span = [number - 0.5, number + 0.5]
            axes.fill_between(
                span, max(base - allowed, 0), base + allowed, color=TUBE, linewidth=0, label=once("allowed")
            )
        if prediction and prediction.nox_mg_per_km is not None:
            style = {
                "color": PREDICTED,
                "markerfacecolor": "white",
                "label": once("predicted, with its 90 % interval"),
            }
            axes.plot(
                [number - 0.15] * 2,
                prediction.interval_mg_per_km or [np.nan] * 2,
                color=PREDICTED,
                linewidth=1,
            )
            axes.plot(number - 0.15, prediction.nox_mg_per_km, "s", **style)  # type: ignore[arg-type]
        axes.plot(number, value, "o", color=RUN, label=once("measured"), clip_on=False)
        axes.annotate(f"{value:.1f}", (number, value), xytext=(7, 1), textcoords="offset points", fontsize=9)
    names = [f"{j.run.number}\n{'void' if j.void else j.run.order.purpose}" for j in found.runs]
    axes.set_xticks(range(1, len(names) + 1), names, fontsize=9 if len(names) < 14 else 6)
    axes.set_xlim(0.4, len(names) + 0.6)
    axes.set_ylim(bottom=0)
    tidy(axes, f"{folder.output.label}, {folder.output.unit}")
    return figure
