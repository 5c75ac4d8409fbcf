"""The picture of an explanation. It holds no text from users."""

import numpy as np
from matplotlib.figure import Figure

from dopingbench.excess.onset import Shape
from dopingbench.excess.ratios import Series, ratio_series
from dopingbench.excess.signals import BLOCK_S, run_signals
from dopingbench.explanation.inquiry import Inquiry
from dopingbench.report.plot_style import MARK, PREDICTED, RUN, STANDARD, WIDTH_IN, tidy
from drive_data.kinematics import Floats


def onset_figure(inquiry: Inquiry, *, with_onset: bool = True) -> Figure | None:
    """The violating run and its smallest form beside the standard; None where there are no readings by the second."""
    violation, smallest = inquiry.violation, inquiry.smallest
    if (series := ratio_series(*run_signals(violation.ruling))) is None:
        return None
    figure = Figure(figsize=(WIDTH_IN, 3.0), layout="constrained")
    axes = figure.subplots()
    scale = 1 / max(float(np.median(series.usual)), 1e-9)

    def draw(shown: Series, values: Floats, *style: str, **more: object) -> None:
        heights = 100 * (1 - values.clip(0, 1)) if series.is_slip else values * scale
        axes.plot(shown.start_s + BLOCK_S / 2, heights, *style, **more)  # type: ignore[arg-type]

    draw(series, series.usual, "--", color=STANDARD, label="expected")
    if smallest is not violation and (other := ratio_series(*run_signals(smallest.ruling))):
        draw(
            other,
            other.ratio,
            color=PREDICTED,
            linewidth=0.7,
            label=f"run {smallest.run.number}, least varied",
        )
    draw(series, series.ratio, color=RUN, linewidth=1.2, label=f"run {violation.run.number}")
    if with_onset and (onset := inquiry.onset) and onset.shape is not Shape.FROM_THE_START:
        axes.axvspan(*onset.between_s, color=MARK, linewidth=3, zorder=0, label="onset")
    axes.set_xlim(0, len(violation.run.trip))
    axes.set_ylim(-3 if series.is_slip else 0, 103 if series.is_slip else None)
    axes.set_xlabel("time since the start, s")
    label = inquiry.found.terms.output.label
    tidy(axes, "NOx cleaned, %" if series.is_slip else f"{label} for the work done,\ntimes the baseline's")
    return figure
