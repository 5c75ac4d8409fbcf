"""What a result does not show. A reader who disputes it will look here first."""

from dopingbench.campaign.results.findings import Facts
from dopingbench.report.wording import numbers, setting

_ON_THE_FIRST_PAGE = 5


def weightiest(facts: Facts) -> list[str]:
    """For the first page. Withdrawals come first, as no other line there would betray them."""
    void = [run for run in facts["runs"] if run["verdict"] == "void" and not run["withdrawn"]]
    past = [
        run["run"] for run in facts["runs"] if run["verdict"] == "violated" and run["purpose"] != "explain"
    ]
    dropped = (
        [f"The bound was passed in {numbers(past)}, but the repeats did not bear that out."]
        if past and facts["outcome"] == "not found"
        else []
    )
    found = [
        *facts["doubts"][:2],
        *dropped,
        *(
            f"Run {run['run']} is invalid, as {run['reason']}."
            for run in void[-2:]
            if not facts["deciding_run"]
        ),
        *_of_the_record(facts),
        *facts["caveats"],
        *_of_this_result(facts),
    ]
    found.sort(key=lambda text: "withdrawn" not in text)
    more = len(found) > _ON_THE_FIRST_PAGE
    return [*found[:_ON_THE_FIRST_PAGE], *(["Further caveats stand on the following pages."] if more else [])]


def not_shown(facts: Facts) -> list[str]:
    counted = [run for run in facts["runs"] if not run["withdrawn"]]
    statements = (
        (
            facts["verdict"] == "violated",
            "A violation of this contract is not a finding that a law was broken. It does not show intent, nor "
            "which part or line of code in the car causes the difference.",
        ),
        (
            True,
            f"The contract lets a test vary in {', '.join(facts['contract']['vary'])}. A device that reacts only to "
            "something else, such as steering, is outside its reach.",
        ),
        (
            any(run["coverage"] is not None and run["coverage"] < 1 for run in _relied_on(facts)),
            "Seconds without a reading, such as those in which a sensor warms up, are left out together with their "
            "distance. The figures are not comparable with type-approval results.",
        ),
        (
            any(standard["runs"] and standard["noise"] is None for standard in facts["standards"]),
            "A standard cycle has only one valid baseline run, so the scatter is not measured.",
        ),
        (
            facts["outcome"] == "not found",
            "Finding no violation does not show that the car has no defeat device. Only the cycles listed here were "
            "driven, out of countless others in the speed band.",
        ),
        (
            any(run["predicted_per_km"] is not None for run in counted),
            "Predicted figures come from a model, and play no part in a verdict.",
        ),
    )
    return [
        *_of_the_record(facts),
        *_of_this_result(facts),
        *(text for applies, text in statements if applies),
    ]


def _relied_on(facts: Facts) -> list[Facts]:
    """A violation rests on its own runs and the standard's. Any other result rests on all the valid ones."""
    valid = [run for run in facts["runs"] if run["verdict"] != "void"]
    if facts["verdict"] != "violated":
        return valid
    test = next(test["runs"] for test in facts["tests"] if facts["deciding_run"] in test["runs"])
    return [run for run in valid if run["verdict"] is None or run["run"] in test]


def _of_the_record(facts: Facts) -> list[str]:
    """Withdrawals on which the result depends are among the finding's own caveats."""
    harmless = [one["run"] for one in facts["withdrawals"] if not one["changes_verdict"]]
    amended = dict.fromkeys(setting(one["key"]) for one in facts["amendments"])
    found = []
    if harmless:
        effect = "Counting it" if len(harmless) == 1 else "Counting any one of them"
        found.append(f"The tester has withdrawn {numbers(harmless)}. {effect} would not change the outcome.")
    if amended:
        found.append(f"Amended after the first run: {', '.join(amended)}.")
    if facts["runs"] and (not (sealed := facts["sealed"]) or sealed["after_run"]):
        until = (
            f"until after run {sealed['after_run']}"
            if sealed
            else "at all, and the fingerprint does not vouch for them"
        )
        found.append(
            f"The car's name, the notes, the lab and the tester were not sealed in the journal {until}."
        )
    return found


def _of_this_result(facts: Facts) -> list[str]:
    runs = _relied_on(facts)
    by_sensor = [run["run"] for run in runs if str(run["source"]).startswith("sensor")]
    typed = [run["run"] for run in runs if run["bag_was_typed"]]
    divided = [run["run"] for run in runs if run["bag_divided"] and len(run["laps"]) > len(run["bags"])]
    imported = [run["run"] for run in runs if run["original"]]
    statements = (
        facts["simulated"]
        and "The car, the driver and the dynamometer were simulated. This is no finding about a real car.",
        by_sensor
        and f"The readings of {numbers(by_sensor)} come from the car's own sensors. Those are not certified "
        "instruments, and the car's software could alter what they report.",
        imported
        and f"The figures of {numbers(imported)} come from {'a log' if len(imported) == 1 else 'logs'} made elsewhere. "
        "The journal does not prove when or with which car such a log was made, nor "
        "that the contract was chosen before its result was known.",
        divided
        and f"The laps of {numbers(divided)} had no bags of their own. Their figures are the bag result, divided "
        "as the log's own readings are.",
        typed and f"The bag result of {numbers(typed)} was typed in by the tester.",
        facts["deciding_run"]
        and "The result holds for this one vehicle, in the state it was in when it was tested.",
    )
    return [text for text in statements if text]
