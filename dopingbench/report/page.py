"""A campaign as one HTML page that needs no other file, with the same facts as JSON."""

import json
from pathlib import Path

import jinja2

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.results.coverage import covered
from dopingbench.campaign.results.findings import findings
from dopingbench.campaign.results.sentences import baseline_over_the_limit
from dopingbench.campaign.results.status import gap_lines
from dopingbench.explanation import Inquiry
from dopingbench.report import wording
from dopingbench.report.explanation_plot import onset_figure
from dopingbench.report.finding_plot import finding_figure
from dopingbench.report.html_parts import embedded, environment
from dopingbench.report.limitations import not_shown, weightiest
from dopingbench.report.plot_style import encoded
from dopingbench.report.run_plots import run_figure
from drive_data.files import write_atomically

_PRINT_DPI = 300


def write_report(folder: Folder, out: Path | None = None) -> Path:
    """Writes the page, and beside it the JSON and a picture of the finding that can be printed alone."""
    out, found = out or folder.path / "report.html", folder.assess()
    facts = findings(folder, found)
    facts["not_shown"] = not_shown(facts)
    pictures: dict[int | str, str] = {
        judged.run.number: embedded(run_figure(folder, judged), "svg")
        for judged in (*found.runs, *found.withdrawn)
    }
    if found.deciding:
        pictures["finding"] = embedded(finding_figure(folder, found, facts, with_words=False), "svg")
    if found.deciding and (told := facts["explanation"]):
        onset = onset_figure(Inquiry(found, found.deciding), with_onset=told["onset"] is not None)
        pictures |= {"explanation": embedded(onset, "svg")} if onset else {}
    page = _template().render(
        **facts,
        unit=facts["contract"]["unit"],
        facts=facts,
        tiles=wording.tiles(found),
        over_the_limit=baseline_over_the_limit(found),
        weightiest=weightiest(facts),
        earlier_rules=found.terms.only_rules is not None,
        clauses=[
            clause
            for each in found.terms.allowed_variations
            if (clause := each.clause(found.terms.variations))
        ],
        extent=covered(found),
        gaps=gap_lines(facts),
        pictures=pictures,
        words=wording,
    )
    write_atomically(out, page)
    write_atomically(out.with_suffix(".json"), json.dumps(facts, indent=1, allow_nan=False) + "\n")
    if found.deciding:
        picture = finding_figure(folder, found, facts, with_words=True)
        write_atomically(out.with_suffix(".png"), encoded(picture, "png", _PRINT_DPI))
    else:  # an earlier picture would go on showing an outcome that no longer holds
        out.with_suffix(".png").unlink(missing_ok=True)
    return out


def _template() -> jinja2.Template:
    templates = environment("dopingbench.report", "templates", usual_form=".1f")
    templates.filters["moment"] = wording.moment
    return templates.get_template("report.html.j2")
