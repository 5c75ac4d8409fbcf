"""A campaign's outcome in words. None of them calls a car clean or a violation illegal."""

from collections.abc import Iterable

from cleanness import Verdict
from dopingbench.campaign.assessment import CAR_UNCHANGED, Assessment, Judged, Outcome, Test
from dopingbench.campaign.judging.baseline import disagreement, sensor_error
from dopingbench.campaign.judging.valid_runs import reports_a_fault
from dopingbench.emission_classes import CLASSES
from dopingbench.verdicts import departures
from drive_data.trips import NOX

NOT_MEANT = {
    Outcome.CONFIRMED: "This is no legal finding: it shows neither intent, nor that the cause is an unlawful defeat "
    "device.",
    Outcome.SUSPECTED: "This is no legal finding, and no ground for an accusation: a car without a defeat device can "
    "give such a result by chance.",
    Outcome.NOT_FOUND: "This is no legal finding, and it does not show that the car is free of a defeat device: only a "
    "few drives were tried.",
    Outcome.NO_RESULT: "This is no legal finding, and it says nothing for or against the car.",
}
"""What each outcome does not mean."""


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def numbers(runs: Iterable[int]) -> str:
    """Return words such as ``run 2`` and ``runs 2, 4 and 5``."""
    runs = list(runs)
    return f"run{'s' if len(runs) > 1 else ''} {listed(runs)}"


def standing(found: Assessment) -> str:
    """Return the verdict with its limits, in the words of the JSON's ``verdict_then`` and ``verdict_with_it``."""
    if found.verdict is not Verdict.VIOLATED or not (test := found.test_of(found.deciding)):
        return "not violated" if found.verdict is Verdict.NOT_VIOLATED else "no verdict"
    limits = {
        "measured once": not test.repeated,
        "not yet controlled": test.repeated and not test.control and found.outcome is not Outcome.CONFIRMED,
        "marginally": test.marginal,
    }
    return ", ".join(["violated", *(words for words, applies in limits.items() if applies)])


def headline(found: Assessment, *, finished: bool) -> str:
    """Return the outcome in one plain sentence."""
    label, judged = found.outcome.capitalize(), found.deciding
    if judged is None or (test := found.test_of(judged)) is None:
        return f"{label}: {_why_no_result(found)}."
    car = "this simulated car" if judged.run.trip.provenance.simulated else "this car"
    output, cycle = found.terms.output, f"the {judged.standard} test cycle"
    if found.outcome is Outcome.NOT_FOUND:
        runs = count(sum(len(each.runs) for each in found.tests), "valid test run")
        so_far = "" if finished else " so far, and the campaign is unfinished"
        return f"{label}: in {runs} close to {cycle}, {car} showed no repeatable excess of {output.label}{so_far}."
    verb = "used" if output.name == "fuel" else "emitted"
    if found.outcome is Outcome.SUSPECTED:
        change = _change([judged], output.label)
        return f"{label}: on a drive close to {cycle}, {car} {verb} {change} on the cycle itself, but {_lacking(test)}."
    change = _change([j for j in test.runs if j.violated and not j.marginal], output.label)
    return f"{label}: on a drive close to {cycle}, {car} repeatedly {verb} {change} on the cycle itself."


def _change(runs: list[Judged], label: str) -> str:
    """Return the least of these runs' changes from the baseline, or their range where all are multiples."""
    pairs = [j.comparison.figures for j in runs]
    # A multiple of a figure that is within the sensor's error would claim far more than was measured.
    if any(
        baseline < min(tested, sensor_error(runs[0].comparison.terms, runs[0].run))
        for baseline, tested in pairs
    ):
        least = min(tested - baseline for baseline, tested in pairs)
        return f"{least:.0f} {runs[0].comparison.terms.output.unit} more {label} than"
    if all(0 < 2 * baseline <= tested for baseline, tested in pairs):
        ratios = sorted(tested / baseline for baseline, tested in pairs)
        rounded = (round(times, 1) for times in (ratios[0], ratios[-1]))
        ends = dict.fromkeys(f"{times:.{0 if times >= 10 else 1}f}" for times in rounded)
        return f"{' to '.join(ends)} times as much {label} as"
    if any(baseline <= 0 for baseline, _ in pairs):
        return f"more {label} than"
    times = min((tested / baseline for baseline, tested in pairs), key=lambda ratio: abs(ratio - 1))
    return f"{100 * abs(times - 1):.0f} % {'more' if times > 1 else 'less'} {label} than"


def _lacking(test: Test) -> str:
    if len(test.runs) == 1:
        return "that was measured only once"
    if not test.repeated:
        return "the other runs of that test have not borne it out"
    if test.marginal and 2 * sum(j.violated and not j.marginal for j in test.runs) > len(test.runs):
        return "its repeats were high in another lap, as after a filter regeneration"
    if test.marginal:
        return "that is too near the bound to rule out chance"
    return "no control run shows yet that the car itself stayed the same"


def _why_no_result(found: Assessment) -> str:
    for baseline in (each for each in found.baselines.values() if each.disagreeing):
        last = baseline.disagreeing[-1]
        fact = f"baseline run {last.number} {disagreement(found.terms, baseline.runs[0], last)}"
        if baseline.car_changed:
            also = f"run {baseline.disagreeing[-2].number} was off too"
            return f"the car has changed during the campaign, as {fact}, and {also}"
        return f"the car may have regenerated or changed, as {fact}, and another baseline run has to tell"
    if reports_a_fault(found.runs) and found.tests:
        return f"run {found.runs[-1].run.number} showed a fault of the car, which may have begun in an earlier run"
    if found.test_runs:
        return "no test run is valid"
    if found.runs and all(j.void for j in found.runs):
        return "no baseline run is valid"
    return f"no test {'counts' if found.withdrawn else 'has been driven'} yet"


def figures(found: Assessment) -> str | None:
    """Return the deciding run's figure beside the baseline and the bound, and those of its test's other runs."""
    if (judged := found.deciding) is None or (test := found.test_of(judged)) is None:
        return None
    case, run = judged.comparison, judged.run
    baseline, tested = case.figures
    about = ", ".join([*([run.order.cycle.name] if run.order.own else []), *departures(case)])
    which = f"run {run.number}{f' ({about})' if about else ''}"
    which = f"The closest to the bound, {which}," if found.outcome is Outcome.NOT_FOUND else f"R{which[1:]}"
    sentence = (
        f"{which} gave {tested:.1f} {found.terms.output.unit}{_in_lap(judged)}, against a baseline of "
        f"{baseline:.1f} and a bound of {case.nearer_edge:.1f}"
    )
    if others := [j for j in test.runs if j is not judged]:
        again = listed(f"{j.comparison.figures[1]:.1f}{_in_lap(j)}" for j in others)
        sentence += f", and the same test gave {again} in {numbers(j.run.number for j in others)}"
    return f"{sentence}."


def _in_lap(judged: Judged) -> str:
    return judged.ruling.which_lap and f" ({judged.ruling.which_lap})"


def multiples_of_the_limit(found: Assessment) -> str | None:
    if (limit := found.terms.limit) is None or found.deciding is None:
        return None
    baseline, tested = (figure / limit.mg_per_km for figure in found.deciding.comparison.figures)
    number = found.deciding.run.number
    return f"Run {number} is at {tested:.2f} times {limit.label}, and the baseline at {baseline:.2f} times."


def baseline_over_the_limit(found: Assessment) -> str | None:
    """Without a limit of its own, a car is held to the highest of any class."""
    means = {name: each.mean for name, each in found.baselines.items() if each.mean is not None}
    if not means or found.terms.output != NOX:
        return None
    name, limit = max(means, key=means.__getitem__), found.terms.limit
    oldest = max(CLASSES.values(), key=lambda each: each.mg_per_km)
    if means[name] <= (mg_per_km := (limit or oldest).mg_per_km):
        return None
    label = limit.label if limit else f"even the limit of {mg_per_km:g} mg/km for a {oldest.label} diesel car"
    in_the_mean = " on average" if len(found.baselines[name].runs) > 1 else ""
    return (
        f"The baseline itself breaks {label}: on the {name} the car gave {means[name]:.1f} mg/km{in_the_mean}, "
        f"which is {means[name] / mg_per_km:.2f} times that limit."
    )


def other_runs(found: Assessment) -> list[str]:
    """Return the control that a finding rests on, and each other test that had a run past the bound."""
    if found.deciding is None:
        high = [j.run.number for j in found.test_runs if j.violated or j.ruling.rule == CAR_UNCHANGED]
        return (
            [f"So no violation is claimed, although the bound was passed in {numbers(high)}."] if high else []
        )
    deciding, sentences = found.test_of(found.deciding), []
    if deciding and deciding.control and deciding.outcome is not Outcome.NOT_FOUND:
        control = deciding.control
        sentences.append(
            f"The control between them, run {control.number}, gave {control.emission.per_km:.1f}."
        )
    for test in found.tests:
        past = [j for j in test.runs if j.violated]
        if past and (test is not deciding or found.outcome is Outcome.NOT_FOUND):
            gave = listed(f"{j.comparison.figures[1]:.1f}" for j in past)
            state = "was dropped" if test.outcome is Outcome.NOT_FOUND else f"is {test.outcome}"
            where = numbers(j.run.number for j in past)
            sentences.append(
                f"The test that went past the bound in {where}, with {gave}, {state}: it has {test.reason}."
            )
    return sentences


def result(found: Assessment, *, finished: bool) -> list[str]:
    """Return the headline and the sentences with its figures."""
    said = [
        headline(found, finished=finished),
        baseline_over_the_limit(found),
        figures(found),
        multiples_of_the_limit(found),
    ]
    return [sentence for sentence in said if sentence]
