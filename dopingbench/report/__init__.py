"""A campaign as one HTML page that needs no other file, with the same facts as JSON."""

import base64
import json
from importlib.resources import files
from pathlib import Path

import jinja2

from dopingbench.campaign.findings import findings
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.status import gap_lines
from dopingbench.plots import encoded
from dopingbench.report.figures import overview, run_figure
from dopingbench.report.limits import not_shown
from drive_data.files import write_atomically


def write_report(folder: Folder, out: Path | None = None) -> Path:
    """Writes the page, and beside it the JSON and a picture of the deciding run."""
    out, found = out or folder.path / "report.html", folder.assess()
    facts = findings(folder, found)
    facts["not_shown"] = not_shown(facts)
    figures = {judged.run.number: run_figure(folder, judged) for judged in found.runs}
    pictures = {key: encoded(figure, "svg") for key, figure in figures.items()}
    if any(not judged.void for judged in found.runs):
        pictures[0] = encoded(overview(folder, found), "svg")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["figure"] = lambda value, form=".1f": "–" if value is None else format(value, form)
    template = environment.from_string((files(__name__) / "report.html.j2").read_text(encoding="utf-8"))
    sources = {
        key: f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" for key, svg in pictures.items()
    }
    write_atomically(out, template.render(**facts, pictures=sources, gaps=gap_lines(facts)))
    write_atomically(out.with_suffix(".json"), json.dumps(facts, indent=1, allow_nan=False) + "\n")
    if found.deciding:
        write_atomically(out.with_suffix(".png"), encoded(figures[found.deciding.run.number], "png"))
    return out
