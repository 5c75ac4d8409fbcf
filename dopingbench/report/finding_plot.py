"""The one picture that can be printed alone: the outcome, the figures, the drive, and what it does not mean."""

import textwrap

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.results.findings import Facts
from dopingbench.report import wording
from dopingbench.report.plot_style import PREDICTED, RUN, STANDARD, WIDTH_IN, draw_tube, tidy
from drive_data import Cycle

_MOST_BARS = 10
# A line of this many characters fits the picture's width, in the title's size and in the notes'.
_TITLE_WIDTH, _NOTE_WIDTH = 45, 66
_LINE_IN, _BAR_IN = 0.19, 0.27


def finding_figure(folder: Folder, found: Assessment, facts: Facts, *, with_words: bool) -> Figure:
    """Draw a campaign that has a deciding run. The page leaves the words out, as they stand beside the picture."""
    assert found.deciding is not None
    shown, case = _runs_shown(found), found.deciding.comparison
    title = textwrap.wrap(facts["summary"][0], _TITLE_WIDTH) if with_words else []
    notes = (
        [line for note in _notes(facts) for line in textwrap.wrap(note, _NOTE_WIDTH)] if with_words else []
    )
    bars_in = 0.3 + _BAR_IN * len(shown)
    figure = Figure(figsize=(WIDTH_IN, 3.6 + bars_in + _LINE_IN * len(title + notes)), layout="constrained")
    bars, speeds = figure.subplots(2, height_ratios=[bars_in, 1.3])
    _draw_bars(bars, found, shown)

    centre_kmh = (
        folder.standards[found.deciding.standard].speed_kmh if case.cycle_kmh is None else case.cycle_kmh
    )
    draw_tube(speeds, Cycle(centre_kmh), found.terms.contract.kappa_in)
    if not np.array_equal(centre_kmh, folder.standards[found.deciding.standard].speed_kmh):
        speeds.lines[-1].set_label("standard, reordered")
    lap = f", lap {case.lap}" if len(found.deciding.ruling.laps) > 1 else ""
    speeds.plot(
        case.tested.speed_kmh, color=RUN, linewidth=0.7, label=f"run {found.deciding.run.number}{lap}"
    )
    speeds.set_xlabel("time, s")
    tidy(speeds, "speed, km/h")
    if with_words:
        figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
        left = {"x": 0.025, "ha": "left", "parse_math": False}
        figure.suptitle("\n".join(title), fontsize=11.5, fontweight="bold", **left)
        figure.supxlabel("\n".join(notes), fontsize=9, color="#333333", **left)
    return figure


def _runs_shown(found: Assessment) -> list[Judged]:
    """Return the valid runs that the outcome rests on, and as many of the other tests' as there is room for."""
    valid = [j for j in found.runs if not j.void and j.run.order.purpose is not Purpose.EXPLAIN]
    test = found.test_of(found.deciding)
    others = [j for j in valid if j.ruling.comparison and not (test and j in test.runs)]
    left_out = sorted(others, key=lambda j: -(j.ruling.robustness or 0))[: max(0, len(valid) - _MOST_BARS)]
    return [j for j in valid if j not in left_out]


def _draw_bars(axes: Axes, found: Assessment, shown: list[Judged]) -> None:
    """A test run's bar is its figure as compared, pale if within its own bound, which is the mark beside it."""
    cases = [j.ruling.comparison for j in shown]
    values = [
        case.figures[1] if case else j.run.emission.per_km or 0.0
        for j, case in zip(shown, cases, strict=True)
    ]
    colors = [(RUN, 1 if j.violated else 0.35) if j.ruling.comparison else STANDARD for j in shown]
    axes.barh(range(len(shown)), values, 0.62, color=colors)
    bounds = [(row, edge) for row, case in enumerate(cases) if case for edge in case.edges]
    rows, edges = zip(*bounds, strict=True)
    axes.plot(edges, rows, "|", color="black", markersize=18, markeredgewidth=2.2, label="bound")
    limit = found.terms.limit
    if limit:
        axes.axvline(
            limit.mg_per_km, color=PREDICTED, linestyle=":", label=f"legal limit, {limit.mg_per_km:g}"
        )
    right = 1.04 * max(*values, *edges, limit.mg_per_km if limit else 0, 1e-9)
    axes.set_xlim(0, right)
    axes.set_ylim(len(shown) - 0.45, -0.55)
    names = [f"{j.run.number} {'test' if case else 'baseline'}" for j, case in zip(shown, cases, strict=True)]
    axes.set_yticks(range(len(shown)), names)
    # The figures have a column of their own, where no bar or line can cover them.
    column = axes.secondary_yaxis("right")
    column.set_yticks(range(len(shown)), [f"{value:,.0f}" for value in values], fontweight="bold")
    column.spines["right"].set_visible(False)
    for each in (axes, column):
        each.tick_params(axis="y", length=0)
    axes.set_xlabel(f"{found.terms.output.label}, {found.terms.output.unit}")
    tidy(axes, "run")
    axes.grid(visible=False)


def _notes(facts: Facts) -> list[str]:
    """Users' text is left out if the font lacks one of its letters."""
    letters = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    given = {
        "Car": facts["car"]["name"],
        "Tested by": facts["tested_by"]["lab"] or facts["tested_by"]["tester"],
    }
    short = {what: textwrap.shorten(text, 90, placeholder=" …") for what, text in given.items()}
    source = [
        f"{what}: {text}." for what, text in short.items() if text and all(ord(c) in letters for c in text)
    ]
    withdrawn = [one["run"] for one in facts["withdrawals"] if one["changes_verdict"]]
    return [
        wording.bound_in_brief(facts),
        *([f"The outcome depends on the withdrawal of {wording.numbers(withdrawn)}."] if withdrawn else []),
        facts["summary"][-1],
        " ".join([*source, f"Runs: {wording.period(facts['runs'])}."]),
    ]
