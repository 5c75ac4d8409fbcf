"""Several campaigns as one HTML page that needs no other file."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from dopingbench.campaign.results.programme import NOT_MEANT, Row, tally
from dopingbench.report.html_parts import environment
from drive_data.files import write_atomically


def write_programme(rows: Sequence[Row], out: Path) -> None:
    """Write the page. Its bars share one scale, in multiples of each car's legal limit."""
    ratios = [ratio for row in rows for ratio in (row.baseline_ratio, row.test_ratio) if ratio is not None]
    template = environment("dopingbench.report", "templates", usual_form=",.0f").get_template(
        "programme.html.j2"
    )
    page = template.render(
        rows=rows,
        tally=tally(rows),
        not_meant=NOT_MEANT,
        widest_ratio=max([1.25, *ratios]),
        units=list(dict.fromkeys(row.unit for row in rows if row.unit)),
        day=datetime.now(UTC).date(),
    )
    write_atomically(out, page)
