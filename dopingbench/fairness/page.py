"""The overseer's page: one file, with no script and nothing to fetch."""

import math
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from dopingbench.fairness.findings import NO_PROOF, Finding, Tally, by_group
from fairness_monitor import FairnessContract

_MOST = {"flagged": 500, "others": 100, "errors": 200, "groups": 50}


def render_page(findings: Sequence[Finding], contract: FairnessContract, about: Mapping[str, Any]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(figure=_figure, value=_value)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    scored = [(finding.row, finding.decision) for finding in findings if finding.decision]
    scored.sort(key=lambda pair: (pair[1].smallest_normalised_score, pair[1].score))
    return template.render(
        about=about,
        contract=contract,
        total=Tally.of(findings),
        missing=about["people"] - len(findings),
        groups=by_group(findings),
        flagged=[pair for pair in scored if pair[1].violated],
        others=[pair for pair in scored if not pair[1].violated],
        errors=[finding.error for finding in findings if finding.error],
        most=_MOST,
        no_proof=NO_PROOF,
    )


def _figure(number: float) -> str:
    text = (
        "∞" if math.isinf(number) else f"{abs(number):,.0f}" if abs(number) >= 1e4 else f"{abs(number):.4g}"
    )
    return "−" * (number < 0) + text


def _value(value: Any) -> str:
    """With enough digits to show a change across a threshold."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
