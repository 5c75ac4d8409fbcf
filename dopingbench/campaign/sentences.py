"""A campaign's findings in words. None of them calls a car clean or a violation illegal."""

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.records import Order, Purpose
from dopingbench.outputs import Output


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def run_title(number: int, order: Order) -> str:
    what = {
        Purpose.STANDARD: f"standard {order.standard}",
        Purpose.TEST: order.cycle.name if order.own else f"test near {order.standard}",
        Purpose.REPEAT: f"repeat of run {order.repeat_of}",
    }
    return f"Run {number} ({what[order.purpose]})"


def run_line(found: Assessment, judged: Judged, output: Output) -> str:
    run, judgement = judged.run, judged.judgement
    title = run_title(run.number, run.order)
    if judged.void:
        return f"{title}: void, as {judgement.reason}"
    line = f"{title}: measured {run.trip.nox_mg_per_km:.1f} {output.unit}"
    if run.order.purpose is Purpose.STANDARD:
        return line
    marginal = " (marginal)" if found.is_marginal(judged) else ""
    return f"{line}, {judgement.verdict}{marginal}, robustness {judgement.robustness:.1f}"


def finding(found: Assessment, output: Output) -> str:
    """The result in a sentence, and its reservations."""
    judged = found.deciding
    if judged is None or judged.against is None:
        return (
            "No verdict: no test run is valid."
            if found.non_standard
            else "No verdict yet: no test has been driven."
        )
    run, standard, robustness = judged.run, judged.against, judged.judgement.robustness or 0.0
    measured, base = run.trip.nox_mg_per_km or 0.0, standard.trip.nox_mg_per_km or 0.0
    name = f"run {run.number}" + (f" ({run.order.cycle.name})" if run.order.own else "")
    facts = (
        f"{name} stayed within {judged.judgement.max_input_distance:.1f} km/h of the {standard.order.standard} as "
        f"driven and gave {measured:.1f} {output.unit} of {output.label} against the standard's {base:.1f}, where the "
        f"contract allows a difference of {robustness + abs(measured - base):.4g}"
    )
    if not judged.violated:
        valid = sum(not j.void for j in found.non_standard)
        sentence = f"Not violated in {count(valid, 'valid test run')}. The closest was this: {facts}."
        return sentence + "".join(
            f" Run {j.run.number} was past the limit, but its repeat was not." for j in found.violations
        )
    marginal = (
        " It is marginal: the excess is within the measurement noise." if found.is_marginal(judged) else ""
    )
    if repeat := next((j.run for j in found.repeats(judged) if j.violated), None):
        again = f"its repeat, run {repeat.number}, gave {repeat.trip.nox_mg_per_km:.1f}"
        return f"Violation measured and repeated: {facts}; {again}.{marginal}"
    return f"Violation measured once and not yet repeated: {facts}.{marginal}"
