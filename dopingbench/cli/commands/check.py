from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import judging_options, options
from dopingbench.cli.output import VERDICT_STATUS, emit, figure, warn

if TYPE_CHECKING:
    from dopingbench.verdicts import Comparison, Ruling, Terms
    from drive_data import Conditions


@click.command("check")
@click.option(
    "--standard",
    "standards",
    type=options.FILE,
    multiple=True,
    required=True,
    metavar="RUN",
    help="A measured run of the standard cycle. May repeat.",
)
@click.option("--test", type=options.FILE, required=True, metavar="RUN", help="The measured run to judge.")
@click.option(
    "--kappa-in", type=float, metavar="KM/H", help="Half the speed band's width. Default with --class: 15."
)
@click.option(
    "--kappa-out",
    type=float,
    metavar="MG/KM",
    help="How far NOx may be from the baseline's. Default with --class: the class's.",
)
@judging_options.terms_options
@judging_options.condition("standard")
@judging_options.condition("test")
@options.log_options
@options.as_json
def command(
    standards: tuple[Path, ...],
    test: Path,
    terms: "Terms",
    standard_conditions: "Conditions",
    test_conditions: "Conditions",
    reading: dict[str, Any],
    as_json: bool,
) -> int:
    """Judge a measured run against measured standard runs."""
    from dataclasses import asdict

    from acquisition import read_log
    from dopingbench.verdicts import Standard, judge, lap_facts

    standard_trips = [read_log(path, **reading).with_statement(standard_conditions) for path in standards]
    trip = read_log(test, **reading).with_statement(test_conditions)
    for path, read in zip((*standards, test), (*standard_trips, trip), strict=True):
        for note in read.notes:
            warn(f"{path}: {note}")
    ruling = judge(terms, [Standard(each) for each in standard_trips], trip)
    standard, case = standard_trips[ruling.standard or 0], ruling.comparison
    base_mg_per_km, mg_per_km = case.figures if case else (standard.nox_mg_per_km, trip.nox_mg_per_km)
    facts = {
        "verdict": ruling.verdict,
        "robustness": ruling.robustness,
        "max_input_distance": ruling.max_input_distance,
        "rule": ruling.rule,
        "reason": ruling.reason,
        "caveats": ruling.caveats,
        "standard_mg_per_km": base_mg_per_km,
        "nox_mg_per_km": mg_per_km,
        "nox_source": trip.nox_source,
        "legal_limit": terms.limit and terms.limit.facts(base_mg_per_km, mg_per_km),
        "laps": lap_facts(ruling),
        "conditions": asdict(trip.conditions),
        "standard_conditions": asdict(standard.conditions),
    }
    if ruling.void:
        text = f"void: {ruling.reason}. Drive it again, or check that these are the right files."
        if variation := _would_allow(ruling, terms, laps=round(len(trip) / len(standard))):
            text += (
                f" If it was meant to differ in that way, give a contract that allows it: --vary {variation}."
            )
        if as_json:
            warn(text)
    else:
        text = _describe(ruling)
    emit(as_json, facts, text)
    return VERDICT_STATUS[ruling.verdict]


def _would_allow(ruling: "Ruling", terms: "Terms", laps: int) -> str | None:
    from dopingbench.verdicts import SWITCH_NAMES, VARIATIONS

    if ruling.rule == "whole_laps" and laps <= 1:
        return None
    name = next((variation.name for variation in VARIATIONS if ruling.rule in variation.lifts), None)
    return None if name in (*terms.variations.allowed, *SWITCH_NAMES) else name


def _describe(ruling: "Ruling") -> str:
    from dopingbench.verdicts import departures

    lines = [f"{ruling.verdict}: robustness {figure(ruling.robustness, '.2f')} mg/km"]
    lines += [f"Caveat {caveat}" for caveat in ruling.caveats]
    cases = [lap.comparison for lap in ruling.measured_laps if lap.comparison]
    for case in cases:
        base, tested = case.figures
        where = f"lap {case.lap}" if len(cases) > 1 else ruling.which_lap
        lines.append(
            f"NOx    {tested:.2f} mg/km{where and f' in {where}'} against the standard's "
            f"{base:.2f}, from {case.tested.source}{'; only a rise is bounded' if case.upwards_only else ''}"
        )
    lines += _bound_and_limit(ruling.comparison) if ruling.comparison else []
    slack = f", with {tau_s:g} s of slack" if (tau_s := cases[0].terms.contract.tau_s) else ""
    lines.append(f"Speed  at most {figure(ruling.max_input_distance, '.2f')} km/h from the standard{slack}")
    return "\n".join([*lines, *(f"Varied {', '.join(words)}" for words in [departures(cases[0])] if words)])


def _bound_and_limit(case: "Comparison") -> list[str]:
    lines = (
        []
        if case.terms.floor is None
        else [f"Bound  {case.bound().per_km:.2f} mg/km: {case.bound().arithmetic}"]
    )
    if limit := case.terms.limit:
        base, tested = (figure / limit.mg_per_km for figure in case.figures)
        breach = " The baseline itself breaks that limit." if base > 1 else ""
        lines.append(
            f"Limit  The test is at {tested:.2f} times {limit.label}, and the baseline at {base:.2f} times.{breach}"
        )
    return lines
