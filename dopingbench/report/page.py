"""A campaign as one HTML page that needs no other file, with the same facts as JSON."""

import json
from pathlib import Path

import jinja2

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.results.coverage import covered
from dopingbench.campaign.results.findings import findings
from dopingbench.campaign.results.sentences import result, standing
from dopingbench.campaign.results.status import gap_lines
from dopingbench.explanation import Inquiry
from dopingbench.report import wording
from dopingbench.report.explanation_plot import onset_figure
from dopingbench.report.html_parts import embedded, environment
from dopingbench.report.limitations import not_shown, weightiest
from dopingbench.report.plot_style import encoded
from dopingbench.report.run_plots import overview, run_figure
from drive_data.files import write_atomically


def write_report(folder: Folder, out: Path | None = None) -> Path:
    """Writes the page, and beside it the JSON and a picture of the deciding run."""
    out, found = out or folder.path / "report.html", folder.assess()
    facts = findings(folder, found)
    facts["not_shown"] = not_shown(facts)
    figures = {judged.run.number: run_figure(folder, judged) for judged in (*found.runs, *found.withdrawn)}
    pictures: dict[int | str, str] = {number: embedded(figure, "svg") for number, figure in figures.items()}
    if any(not judged.void for judged in found.runs):
        pictures["overview"] = embedded(overview(folder, found), "svg")
    if found.deciding and (told := facts["explanation"]):
        onset = onset_figure(Inquiry(found, found.deciding), with_onset=told["onset"] is not None)
        pictures |= {"explanation": embedded(onset, "svg")} if onset else {}
    page = _template().render(
        **facts,
        unit=facts["contract"]["unit"],
        heading=wording.heading(facts, standing(found)),
        result=result(found, finished=facts["finished"]),
        weightiest=weightiest(facts),
        has_trace=bool(found.deciding and found.deciding.run.emission.has_trace),
        extent=covered(found),
        gaps=gap_lines(facts),
        pictures=pictures,
        words=wording,
    )
    write_atomically(out, page)
    write_atomically(out.with_suffix(".json"), json.dumps(facts, indent=1, allow_nan=False) + "\n")
    if found.deciding:
        write_atomically(out.with_suffix(".png"), encoded(figures[found.deciding.run.number], "png"))
    return out


def _template() -> jinja2.Template:
    templates = environment("dopingbench.report", "templates", usual_form=".1f")
    templates.filters["moment"] = wording.moment
    return templates.get_template("report.html.j2")
