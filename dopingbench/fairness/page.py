"""The overseer's page: one file, with no script and nothing to fetch."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import jinja2

from dopingbench.fairness.causes import blamed
from dopingbench.fairness.findings import NO_PROOF, Finding
from dopingbench.fairness.summary import Summary
from dopingbench.fairness.words import figure_text, value_text
from fairness_monitor import Comparison, Decision, FairnessContract

# How many entries each list of the page shows.
_MOST = {
    "protected": 200,
    "harmed": 200,
    "favoured": 100,
    "others": 100,
    "errors": 200,
    "groups": 50,
    "who": 4,
}


@dataclass(frozen=True)
class Card:
    """A person. ``figure`` comes from one of ``comparisons``; it heads the card and ranks it in its list."""

    finding: Finding
    section: str
    figure: float
    comparisons: list[Comparison]


def render_page(
    findings: Sequence[Finding], summary: Summary, contract: FairnessContract, about: Mapping[str, Any]
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(figure=figure_text, value=value_text)
    template = environment.from_string(
        files(__package__).joinpath("page.html.j2").read_text(encoding="utf-8")
    )
    witnesses = _worst_of_each_cause(findings)
    cards = [_card(finding, finding.decision, witnesses) for finding in findings if finding.decision]
    decisions = [finding.decision for finding in findings if finding.decision]
    return template.render(
        about=about,
        contract=contract,
        summary=summary,
        total=summary.total,
        missing=about["people"] - len(findings),
        cards=sorted(cards, key=lambda card: -card.figure),
        at_fault=_protected_at_fault(findings, contract),
        protected_in_full=sum(decision.protected_in_full for decision in decisions),
        with_gaps=sum(None in decision.person.values() for decision in decisions),
        errors=[finding.error for finding in findings if finding.error],
        most=_MOST,
        no_proof=NO_PROOF,
    )


def _worst_of_each_cause(findings: Sequence[Finding]) -> list[Comparison]:
    """So that each row of the table of causes has its witness on some card."""
    worst: dict[tuple[str | None, str], Comparison] = {}
    for finding, fared in itertools.product(findings, ("worse", "better")):
        for attribute, found in blamed(finding, fared):
            worst[attribute, fared] = min(worst.get((attribute, fared), found), found, key=lambda c: c.score)
    return list(worst.values())


def _card(finding: Finding, decision: Decision, witnesses: Sequence[Comparison]) -> Card:
    """Whoever is harmed at all is listed as harmed, however much they are favoured elsewhere."""
    if not decision.violated:
        return Card(finding, "others", 1 - decision.smallest_normalised_score, [decision.tightest])
    protected_harm, harm = finding.violations("worse", protected=True), finding.violations("worse")
    favour = finding.violations("better")
    shown: list[Comparison] = []
    for side in (harm, favour):
        protected = [found for found in side if finding.contract.only_protected(found.changed)]
        simplest = sorted(side, key=lambda found: len(found.changed))
        cited = [found for found in side if any(found is witness for witness in witnesses)]
        for found in (*protected[:1], *simplest[:1], *side[:1], *cited):
            if found not in shown:
                shown.append(found)
    section = "protected" if protected_harm else "harmed" if harm else "favoured"
    return Card(finding, section, -(protected_harm or harm or favour)[0].score, shown)


def _protected_at_fault(findings: Sequence[Finding], contract: FairnessContract) -> list[str]:
    harms = (found for finding in findings for found in finding.violations("worse", protected=True))
    names = {name for found in harms for name in found.changed}
    return [name for name in contract.inputs if name in names]
