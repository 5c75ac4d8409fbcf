"""The report's facts as phrases, for its templates."""

import re
from collections.abc import Sequence

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.results.findings import Facts
from dopingbench.campaign.results.sentences import listed
from dopingbench.campaign.results.sentences import numbers as numbers
from dopingbench.campaign.settings.particulars import STATEMENTS

_QUOTED = 80


def tiles(found: Assessment) -> list[tuple[str, float, str]]:
    """Return the first screen's figures, each with its name and a remark."""
    if (judged := found.deciding) is None:
        return []
    case, limit = judged.comparison, found.terms.limit
    baseline, tested = case.figures

    def times(figure: float) -> str:
        if not limit:
            return ""
        share = figure / limit.mg_per_km
        return f", at {share:.{1 if share >= 1 else 2}f}\N{NO-BREAK SPACE}times the limit"

    lap = judged.ruling.which_lap and f" ({judged.ruling.which_lap})"
    against = f"run {judged.against.number}, " if judged.against else ""
    which = "Test" if judged.violated else "Test nearest the bound"
    # Kappa_out alone does not allow for what honest cars do.
    meaning = (
        "that the tester allows" if found.terms.floor is None else "that an honest car may emit in this run"
    )
    shown = [
        ("Baseline", baseline, f"{against}the official cycle{times(baseline)}"),
        (which, tested, f"run {judged.run.number}{lap}{times(tested)}"),
        ("Bound", case.nearer_edge, f"the {'most' if case.nearer_edge >= baseline else 'least'} {meaning}"),
    ]
    if limit:
        shown.append(
            ("Legal limit", limit.mg_per_km, f"{limit.label.partition(' of ')[0]}, for the official cycle")
        )
    return shown


def bound_in_brief(facts: Facts) -> str:
    contract = facts["contract"]
    bound = "allows for what honest cars do" if contract["bound"] else "is a fixed distance from the baseline"
    gas = "NOx is nitrogen oxides, a pollutant. " if contract["output"] == "NOx" else ""
    return (
        f"{gas}A baseline run drives the official cycle, and a test stays within {contract['kappa_in']:g} km/h of it. "
        f"The bound is the tester's yardstick, and {bound}."
    )


def deciding_lap(run: Facts) -> Facts:
    laps: list[Facts] = run["laps"]
    return min(laps, key=lambda lap: (lap["robustness"], -lap["per_km"]))


def moment(iso: str) -> str:
    """A log may spell its time in any way, and is then quoted."""
    return (
        f"{iso[:10]} at {iso[11:16]} UTC"
        if iso.endswith("+00:00")
        else re.sub(r"(?<=\d)T(?=\d)", " at ", iso)
    )


def period(runs: Sequence[Facts]) -> str:
    """The day on which a log was entered is not passed off as the day on which it was driven."""
    if not (runs := [run for run in runs if not run["withdrawn"]]):
        return "no run counts yet"
    undated = [run for run in runs if run["original"] and not run["started"]]
    days = sorted((run["time"] if undated else run["started"] or run["time"])[:10] for run in runs)
    span = days[0] if days[0] == days[-1] else f"{days[0]} to {days[-1]}"
    if not undated:
        return span
    which = "the runs" if len(undated) == len(runs) else "some runs"
    return f"entered {span}; when {which} were driven is not on record"


def amended(amendments: Sequence[Facts], *keys: str) -> str:
    changes = [[one for one in amendments if one["key"] == key] for key in keys]
    first = [str(ones[0]["was"])[:_QUOTED] for ones in changes if ones]
    return (
        f" (amended; at first {', '.join(f'“{was}”' if was else 'empty' for was in first)})" if first else ""
    )


def setting(key: str) -> str:
    return STATEMENTS.get(key, key)


def software(facts: Facts) -> str:
    named = {"calibration": facts["calibration_ids"], "checksum": facts["calibration_checksums"]}
    return "; ".join(f"{what} {text}" for what, text in named.items() if text) or "not recorded"


def outcome(run: Facts) -> str:
    if run["withdrawn"]:
        return "withdrawn"
    if run["control_of"]:
        return f"control for run {run['control_of']}"
    past = "marginally past the bound" if run["marginal"] else "past the bound"
    return {"violated": past, "not violated": "within the bound", "void": "invalid"}.get(
        run["verdict"], "baseline"
    )


def conditions(known: Facts) -> str:
    coolant = "" if known["start_c"] is None else f" (coolant {known['start_c']:.0f} °C)"
    phrases = {
        "start": known["start"] and f"{known['start']} start{coolant}",
        "ambient temperature": None if known["ambient_c"] is None else f"ambient {known['ambient_c']:.0f} °C",
        "regeneration": {True: "a filter regeneration", False: "no regeneration"}.get(known["regeneration"]),
        "fault lamp": {True: "fault lamp on", False: "fault lamp off"}.get(known["fault_lamp"]),
        "reagent": {True: "no reagent", False: "reagent in the tank"}.get(known["reagent_empty"]),
    }
    stated, unknown = [p for p in phrases.values() if p], [name for name, p in phrases.items() if not p]
    if not stated:
        return "not recorded"
    return ", ".join(stated) + (f"; not recorded: {', '.join(unknown)}" if unknown else "")


def road_load(known: Facts) -> str:
    forms = {
        "mass_kg": "{:,.0f} kg",
        "f0_n": "F0 {:g} N",
        "f1_n_per_kmh": "F1 {:g} N/(km/h)",
        "f2_n_per_kmh2": "F2 {:g} N/(km/h)²",
    }
    return (
        ", ".join(form.format(known[k]) for k, form in forms.items() if known[k] is not None)
        or "not recorded"
    )


def _bags(run: Facts) -> str:
    figures = listed(f"{figure:g}" for figure in run["bags"])
    what = "a bag result for the whole run" if len(run["bags"]) == 1 else f"bag results of {figures} mg/km"
    what += ", typed in by the tester" if run["bag_was_typed"] else ""
    if run["trace_per_km"] is None:
        return what
    use = "divide the result among the seconds" if run["bag_divided"] else "play no part"
    return f"{what}; the log's own readings give {run['trace_per_km']:.1f} mg/km, and {use}"


def instrument(run: Facts) -> str:
    if run["instrument"] == "bag" and run["source"] == "analyser (bag)":
        return _bags(run)
    if run["coverage"] is None:
        return "none gave readings over any distance"
    name = str(run["instrument"] or "")
    if name.startswith("sensor"):
        name = f"the car's own NOx {name}"
    elif run["analyser"] and run["conditions"]["instrument"] == "analyser":
        name = f"{name} ({run['analyser']})"
    name = name or (
        f"not recorded ({run['source']})" if run["source"].startswith("column") else run["source"]
    )
    lag_s = run["analyser_lag_s"]
    lag = (
        ""
        if lag_s is None
        else f"; its readings seem to lag the engine by {lag_s:g} s, which is not corrected"
    )
    return f"{name}; readings for {run['coverage']:.0%} of the distance{lag}"
