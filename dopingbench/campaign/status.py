"""What happened, and what to do next."""

import shlex

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.config_file import CONFIG
from dopingbench.campaign.findings import Facts
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.loop import bench_needs_attention
from dopingbench.campaign.planner import awaiting_repeat, is_over, missing_standard
from dopingbench.campaign.sentences import count, run_line, run_title


def history(folder: Folder, found: Assessment) -> list[str]:
    contract, output = folder.contract, folder.output
    standards = ", ".join(folder.standards or folder.config.contract.standards)
    bound = "a function of that distance" if contract.f else f"{contract.kappa_out:g} {output.unit}"
    road_km = sum(trip.distance_km for trip in folder.road_trips)
    return [
        f"Contract: within {contract.kappa_in:g} km/h of {standards}, {output.label} may differ by {bound}",
        f"Road: {count(len(folder.road_trips), 'trip')}, {road_km:.0f} km",
        *(run_line(found, judged, output) for judged in found.runs),
    ]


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


def next_step(folder: Folder, found: Assessment) -> str:
    where = shlex.quote(str(folder.path))
    offline = folder.config.bench.kind == "offline"
    go_on = f"dopingbench campaign {'next' if offline else 'run'} {where}"
    if folder.terms is None:
        return f"Edit {folder.path / CONFIG}, then start with: {go_on}"
    if folder.pending:
        title = run_title(folder.next_number, folder.pending)
        return f"{title} is due. " + (
            f"Drive it, then: dopingbench campaign add {where} LOG" if offline else f"Carry on with: {go_on}"
        )
    if is_over(folder, found):
        if found.settled:
            return f"Nothing is left to drive. Others can check the evidence with: dopingbench campaign verify {where}"
        return f"All runs are spent. To search further, raise search.max_runs in {CONFIG}, then: {go_on}"
    tasks = ["put right what made the last run void"] if bench_needs_attention(found) else []
    if name := missing_standard(folder, found):
        tasks.append(f"drive the standard {name}{' again' if found.standard_runs(name) else ''}")
    if first := awaiting_repeat(found):
        tasks.append(f"repeat run {first.run.number}")
    todo = ", then ".join(tasks) or "drive the next test cycle"
    return f"{todo[0].upper()}{todo[1:]}: {go_on}"
