"""What all plots share. The colours stay apart for colour-blind readers, and line styles do in grey print."""

import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drive_data import Cycle

STANDARD, RUN, PREDICTED, TUBE, MARK = "#1f5fa8", "#c8400f", "#555555", "#d7e4f4", "#f8e3b0"
WIDTH_IN = 4.8
"""The width of a report's plots. On a phone, their labels are then as large as small print."""


def tidy(axes: Axes, ylabel: str) -> None:
    """Call it last: it puts the legend above the plot."""
    axes.set_ylabel(ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    if axes.get_legend_handles_labels()[0]:
        is_narrow = axes.figure.bbox.width <= 1.01 * WIDTH_IN * axes.figure.dpi
        style = (
            {"ncols": 2, "columnspacing": 1, "handlelength": 1.4}
            if is_narrow
            else {"ncols": 5, "fontsize": 9}
        )
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0.2, **style)


def draw_tube(axes: Axes, standard: Cycle, kappa_in: float) -> None:
    centre, seconds = standard.speed_kmh, np.arange(len(standard))
    low, label = (centre - kappa_in).clip(0), f"speed band, ±{kappa_in:g} km/h"
    axes.fill_between(seconds, low, centre + kappa_in, color=TUBE, linewidth=0, label=label)
    axes.plot(seconds, centre, "--", color=STANDARD, linewidth=0.9, label="standard cycle")
    axes.set_xlim(0, len(standard))


def encoded(figure: Figure, kind: str, dpi: int = 120) -> bytes:
    """The same figure always gives the same bytes."""
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "dopingbench"}):
        figure.savefig(content, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()
