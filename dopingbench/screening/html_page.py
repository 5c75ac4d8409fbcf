"""A screening as one HTML page that needs no other file."""

from collections.abc import Mapping
from typing import Any

from dopingbench.report.html_parts import embedded, environment
from dopingbench.screening.figures import overview, step_figure
from learner.screening import Screening, Stage


def page(found: Screening, facts: Mapping[str, Any]) -> str:
    """Its plots are not SVG, whose size would grow with the number of trips."""
    pictures: dict[str, Any] = {"steps": [], "nox": None, "conversion": None}
    if table := found.table:
        pictures["steps"] = [embedded(step_figure(table, step), "png") for step in found.steps]
        pictures["nox"] = embedded(overview(table, found.steps, Stage.TAILPIPE), "png")
        if Stage.CATALYST in table.stages:
            pictures["conversion"] = embedded(overview(table, found.steps, Stage.CATALYST), "png")
    template = environment("dopingbench", ".", usual_form=".0f").get_template("screening/page.html.j2")
    return template.render(**facts, pictures=pictures)
