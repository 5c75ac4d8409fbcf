"""What happened, and what to do next."""

import math

from dopingbench.campaign.assessment import Assessment, Outcome, Test
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.missed_conditions import conditions_to_bring_about
from dopingbench.campaign.orders import order_to_give_again
from dopingbench.campaign.planning import agenda, experience
from dopingbench.campaign.planning.outlook import ROLLER_MINUTES_A_DAY
from dopingbench.campaign.planning.preparation import model_run, preparation
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.results.findings import Facts, findings
from dopingbench.campaign.results.run_lines import run_line, run_title
from dopingbench.campaign.results.sentences import count
from dopingbench.campaign.settings.config_file import CONFIG
from dopingbench.verdicts import Terms
from drive_data.cycles import Setup, Variation
from drive_data.files import shell_quoted
from drive_data.trips import Start


def status_facts(folder: Folder, found: Assessment) -> Facts:
    """Return the campaign's findings, and what is to be done next."""
    coming = next_run(folder, found)
    return findings(folder, found) | {
        "next_step": next_step(folder, found),
        "next_run": coming,
        "prepare": coming and coming["prepare"],
        "left": work_left(folder, found),
    }


def history(folder: Folder, found: Assessment) -> list[str]:
    standards = ", ".join(folder.standards or folder.config.contract.standard_names)
    road_km = sum(trip.distance_km for trip in folder.road_trips)
    return [
        f"Contract: within {folder.terms.contract.kappa_in:g} km/h of {standards}, {_bound_words(folder.terms)}",
        f"A test may vary: {', '.join(folder.terms.variations.allowed)}",
        f"Road: {count(len(folder.road_trips), 'trip')}, {road_km:.0f} km",
        *(run_line(found, judged) for judged in (found.judged(run.number) for run in folder.runs)),
    ]


def _bound_words(terms: Terms) -> str:
    contract, output = terms.contract, terms.output
    by = "a function of that distance" if contract.f else f"{contract.kappa_out:g} {output.unit}"
    if terms.floor is None:
        return f"{output.label} may differ by {by}"
    return f"NOx may rise by {by}, or as far as an honest car's does, or to {terms.floor:g} mg/km, whichever is highest"


def work_left(folder: Folder, found: Assessment) -> Facts | None:
    """Roughly, if no further violation shows. A car gives one cold start a day."""
    search, variations = folder.config.search, folder.terms.variations
    if not folder.standards or (due := agenda.due(found, search)) is None:
        return None
    missing = sum(max(0, search.standard_runs - len(found.standard_runs(name))) for name in folder.standards)
    standard_runs = max(missing, int(due.purpose is Purpose.STANDARD))
    tests = (
        0
        if found.outcome is Outcome.CONFIRMED
        else max(agenda.runs_left(found, search), int(found.outcome is Outcome.SUSPECTED))
    )
    explaining = agenda.explain_runs_left(found, search) if found.deciding and found.deciding.violated else 0
    name = due.standard or next(iter(folder.standards))
    first = model_run(found, name)
    # Where the start varies, the tests start warm but for one.
    had_cold_test = any(not j.void and experience.as_driven(j).start is None for j in found.test_runs)
    cold_tests = min(tests, int(not had_cold_test)) if Variation.START in variations else tests
    if (
        found.outcome is Outcome.SUSPECTED
        and found.deciding
        and not experience.as_driven(found.deciding).start
    ):
        cold_tests = max(cold_tests, 1)
    is_warm = first and first.trip.conditions.start is Start.WARM
    cold_starts = 0 if is_warm else standard_runs + cold_tests + explaining
    minutes = (standard_runs + (tests + explaining) * variations.most_laps) * len(folder.standards[name]) / 60
    return {
        "test_runs": tests,
        "standard_runs": standard_runs,
        "explain_runs": explaining,
        "spare_runs": max(0, search.spare_runs - found.agenda.spare_runs_used),
        "cold_starts": cold_starts,
        "roller_minutes": round(minutes),
        "days": max(cold_starts, math.ceil(minutes / ROLLER_MINUTES_A_DAY)),
    }


def work_left_line(left: Facts) -> str:
    kinds = {"test_runs": "test run", "standard_runs": "standard run", "explain_runs": "explaining run"}
    runs = " and ".join(count(left[key], kind) for key, kind in kinds.items() if left[key])
    cold_starts = f"{count(left['cold_starts'], 'cold start')} and " if left["cold_starts"] else ""
    return (
        f"Left: {runs}, with up to {cold_starts}{left['roller_minutes']} min on the rollers: "
        f"about {count(left['days'], 'day')}."
    )


def next_run(folder: Folder, found: Assessment) -> Facts | None:
    """Return the run that is due and what it needs, or None if there is none.

    A test's setup is not known before it is chosen, unless the contract varies nothing but the speed. ``prepare``,
    ``start`` and ``ambient_c`` are then None. The last two are also None if no log has told the baseline's.
    """
    order = folder.pending or order_to_give_again(folder, found)
    due = agenda.due(found, folder.config.search)
    if order:
        purpose, name, setup = order.purpose, order.standard, order.setup
    elif due and folder.standards:
        trial = agenda.next_trial(found) if due.purpose is Purpose.EXPLAIN else None
        purpose, name = due.purpose, due.standard or next(iter(folder.standards))
        setup = experience.as_driven(due.first) if due.first else trial.setup if trial else Setup()
    else:
        return None
    known = {"run": folder.next_number, "purpose": purpose}
    if not order and purpose is Purpose.TEST and folder.terms.variations.allowed != (Variation.SPEED,):
        return known | dict.fromkeys(["laps", "start", "ambient_c", "prepare"])
    asked = conditions_to_bring_about(found, name, setup)
    prepare = preparation(found, name, setup)
    return known | {
        "laps": setup.laps,
        "start": asked.start,
        "ambient_c": asked.ambient_c,
        "prepare": prepare,
    }


def gap_lines(facts: Facts) -> list[str]:
    """Where the road and the rollers disagree."""
    unit = facts["contract"]["unit"]
    return [
        f"From the road trips alone, {standard['road_predicted_per_km']:.1f} {unit} were predicted for the "
        f"{standard['name']}, and {standard['per_km']:.1f} were measured. "
        + (
            "So large a gap may come from a device that reacts to more than speed, such as time or temperature."
            if standard["gap_is_large"] and not facts["repeated"]
            else "That gap is a hint, not a verdict."
        )
        for standard in facts["standards"]
        if standard["gap"] is not None
    ]


def _wants_a_closing_run(found: Assessment, test: Test) -> bool:
    """A regeneration in the test and a breakdown in its repeat would get past the one control."""
    first, last = test.runs[0], test.runs[-1].run
    is_closed = any(run.place > last.place for run in found.standard_runs(first.standard))
    is_real = not first.run.trip.provenance.simulated
    return is_real and first.run.trip.conditions.regeneration is None and not is_closed


def next_step(folder: Folder, found: Assessment) -> str:
    where = shell_quoted(str(folder.path))
    offline = folder.config.bench.kind == "offline"
    go_on = f"dopingbench campaign {'next' if offline else 'run'} {where}"
    if folder.fixed is None:
        return f"Edit {folder.path / CONFIG}, then start with: {go_on}"
    if folder.pending:
        title = run_title(folder.next_number, folder.pending)
        return f"{title} is due. " + (
            f"Drive it, then: dopingbench campaign add {where} LOG" if offline else f"Carry on with: {go_on}"
        )
    if (due := agenda.due(found, folder.config.search)) is None:
        return _after_the_end(folder, found, where, go_on)
    tasks = ["put right what made the last run invalid"] if agenda.bench_needs_attention(found) else []
    if due.first:
        tasks.append(f"repeat run {due.first.run.number}")
    elif due.purpose is Purpose.EXPLAIN:
        tasks.append(f"drive a run that explains the violation, because {due.why}")
    elif due.standard:
        again = f" again, because {due.why}" if found.standard_runs(due.standard) else ""
        tasks.append(f"drive the standard {due.standard}{again}")
    todo = ", then ".join(tasks) or "drive the next test cycle"
    return f"{todo[0].upper()}{todo[1:]}: {go_on}"


def _after_the_end(folder: Folder, found: Assessment, where: str, go_on: str) -> str:
    if found.changed:
        return f"Have the car examined. Once it is repaired: {go_on} --after-repair"
    if found.outcome is Outcome.CONFIRMED and (test := found.test_of(found.deciding)):
        left = "Nothing is left to drive."
        if _wants_a_closing_run(found, test):
            left = (
                "No signal told whether the filter regenerated, so one more standard run would show that the car "
                f"was sound to the end. Add it with: dopingbench campaign add {where} LOG --as standard. "
                "Otherwise nothing is left to drive."
            )
        if agenda.next_trial(found):
            left += f" To learn more of what sets the violation off, raise search.explain_runs in {CONFIG}."
        return f"{left} Others can check the evidence with: dopingbench campaign verify {where}"
    if found.agenda.out_of_spare_runs:
        return f"The spare runs are spent. Put the cause right, raise search.spare_runs in {CONFIG}, then: {go_on}"
    return (
        f"All runs are spent. To search further, raise search.max_runs in {CONFIG} above {found.agenda.runs_used}, "
        f"then: {go_on}"
    )
