import textwrap
from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit, progress, say

_SETTINGS = {
    "bench.kind": "sim",
    "bench.cell": "typical",
    "car.sim": "corridor",
    "contract.class": "euro6b",
    "search.explain_runs": 2,
}


@click.command("demo")
@click.option("--out", type=options.FOLDER, metavar="DIR", help="[default: a new demo-campaign folder here]")
@options.as_json
def command(out: Path | None, as_json: bool) -> None:
    """Catch a simulated car that cheats, over an emulated serial link."""
    from dopingbench.campaign.evidence.writer import create, writing
    from dopingbench.campaign.results.status import status_facts
    from dopingbench.campaign.settings.config_file import CONFIG
    from dopingbench.report.page import write_report
    from dopingbench.runner import carry_on
    from drive_data.files import numbered

    names = map(Path, numbered("demo-campaign"))
    say("Testing a simulated diesel with a defeat device, of which the search knows nothing.")
    path = out or next(name for name in names if not name.exists())
    if not (path / CONFIG).exists():
        create(path, _SETTINGS)
    with writing(path, _SETTINGS) as folder:
        with progress("drives") as tell:
            found = carry_on(folder, tell)
        facts = status_facts(folder, found) | {"report": str(write_report(folder))}
    say(f"The report is in {facts['report']}\n")
    emit(as_json, facts, "\n".join(textwrap.fill(sentence, 100) for sentence in facts["summary"]))
