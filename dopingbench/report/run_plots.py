"""The report's plots. They hold no text from users."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from dopingbench.campaign.assessment import Judged
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.records import Purpose
from dopingbench.report.plot_style import PREDICTED, RUN, STANDARD, WIDTH_IN, draw_tube, tidy
from dopingbench.verdicts import Comparison
from drive_data import Cycle
from drive_data.cycles import arrangement
from drive_data.kinematics import Floats


def run_figure(folder: Folder, judged: Judged) -> Figure:
    """Speed, and under it the cumulative output where the run has readings for each second."""
    order, trip, output = judged.run.order, judged.run.trip, folder.terms.output
    rows = 2 if judged.run.emission.has_trace else 1
    figure = Figure(figsize=(WIDTH_IN, 2.4 if rows == 1 else 4.0), layout="constrained")
    axes = figure.subplots(rows, sharex=True, squeeze=False, height_ratios=[5, 4][:rows])[:, 0]
    draw_tube(axes[0], Cycle(_centre_kmh(folder, judged)), folder.terms.contract.kappa_in)
    if order.purpose is not Purpose.STANDARD and not order.own:
        axes[0].plot(order.cycle.speed_kmh, color="#222222", linewidth=0.5, label="target")
    label = "driven, simulated" if trip.provenance.simulated else "driven"
    axes[0].plot(trip.speed_kmh, color=RUN, linewidth=0.9, label=label)
    tidy(axes[0], "speed, km/h")
    if rows == 2:
        _draw_cumulative(axes[1], judged)
        tidy(axes[1], f"{output.label} so far, {output.amount}")
    axes[-1].set_xlabel("time, s")
    return figure


def _laps(judged: Judged) -> list[Comparison]:
    return [lap.comparison for lap in judged.ruling.laps if lap.comparison]


def _centre_kmh(folder: Folder, judged: Judged) -> Floats:
    """The standard cycle, in the order and for the laps that the run was judged in, or else ordered in."""
    setup, standard_kmh = judged.run.order.setup, folder.standards[judged.standard].speed_kmh
    judged_kmh = [case.cycle_kmh for case in _laps(judged) if case.cycle_kmh is not None]
    ordered_kmh = [standard_kmh[arrangement(standard_kmh, setup.order)]] * (setup.laps - len(judged_kmh))
    return np.concatenate([*judged_kmh, *ordered_kmh])


def _cumulative(rate_per_s: Floats, counted: NDArray[np.bool_]) -> Floats:
    """With a break in the line at the seconds that do not count."""
    return np.where(counted, np.nancumsum(np.where(counted, rate_per_s, 0)), np.nan)


def _draw_cumulative(axes: Axes, judged: Judged) -> None:
    """All lines sum the seconds that the verdict compares, and start again with each lap."""
    run, cases = judged.run, [case for case in _laps(judged) if case.base.has_trace]
    emission = _laps(judged)[0].terms.output.of(_laps(judged)[0].run) if _laps(judged) else run.emission
    what = (
        "measured"
        if not run.emission.is_from_bags
        else "trace only"
        if emission.is_from_bags
        else "bag by trace"
    )
    rates = {f"{what}, run {run.number}": (emission.rate_per_s, "-", RUN)}
    if run.order.prediction and len(run.order.prediction.trip) == len(run.trip):
        rates["predicted"] = (run.order.prediction.emission.rate_per_s, ":", PREDICTED)
    for number, case in enumerate(cases):
        assert judged.against is not None
        label = "_" * number + f"baseline, run {judged.against.number}"
        seconds = case.first_s + np.arange(len(case.shared))
        axes.plot(seconds, _cumulative(case.base.rate_per_s, case.shared), "--", color=STANDARD, label=label)
    laps = [(case.first_s, case.shared) for case in cases] or [(0, np.isfinite(run.emission.rate_per_s))]
    for label, (rate_per_s, style, colour) in rates.items():
        for number, (first_s, counted) in enumerate(laps):
            seconds = first_s + np.arange(len(counted))
            axes.plot(
                seconds,
                _cumulative(rate_per_s[seconds], counted),
                style,
                color=colour,
                label="_" * number + label,
            )
