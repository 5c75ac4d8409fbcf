"""A campaign's findings in words. None of them calls a car clean or a violation illegal."""

from collections.abc import Sequence

from cleanness import Verdict
from dopingbench.campaign.judging.assessment import Assessment, Judged
from dopingbench.campaign.judging.controls import CAREFUL_TRIES
from dopingbench.campaign.judging.each_run import disagreement
from dopingbench.campaign.records import Order, Purpose, Run
from dopingbench.campaign.results.coverage import covered
from dopingbench.verdicts import caveats, departures, honest_rise
from drive_data.cycles import Setup


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def setup_words(setup: Setup) -> list[str]:
    words = [
        f"{setup.laps} laps" if setup.laps > 1 else None,
        setup.start and f"{setup.start} start",
        None if setup.ambient_c is None else f"{setup.ambient_c:g} °C",
        "reordered" if setup.order else None,
        f"{abs(setup.late_s)} s {'late' if setup.late_s > 0 else 'early'}" if setup.late_s else None,
        setup.stretch_s and "other speeds from second {} to {}".format(*setup.stretch_s),
    ]
    return [word for word in words if word]


def run_title(number: int, order: Order) -> str:
    what = {
        Purpose.STANDARD: f"standard {order.standard}",
        Purpose.TEST: order.cycle.name if order.own else f"test near {order.standard}",
        Purpose.REPEAT: f"repeat of run {order.repeat_of}",
        Purpose.EXPLAIN: "to explain",
    }
    setup = setup_words(order.setup) if order.purpose in (Purpose.TEST, Purpose.EXPLAIN) else []
    return f"Run {number} ({', '.join([what[order.purpose], *setup])})"


def run_line(found: Assessment, judged: Judged) -> str:
    run, ruling, unit = judged.run, judged.ruling, found.terms.output.unit
    title = run_title(run.number, run.order)
    if run.withdrawal:
        figure = "nothing" if run.emission.per_km is None else f"{run.emission.per_km:.4g} {unit}"
        return f"{title}: withdrawn, having measured {figure}. The reason given: {run.withdrawal.why}"
    if judged.void:
        return f"{title}: void, as {ruling.reason}"
    if run.order.purpose is Purpose.STANDARD:
        return f"{title}: measured {run.emission.per_km:.1f} {unit}{_of_the_standard(found, run)}"
    lap = f" in lap {judged.comparison.lap}" if len(ruling.laps) > 1 else ""
    marginal = " (marginal)" if found.is_marginal(judged) else ""
    if judged.violated and not all(repeat.violated for repeat in found.valid_repeats(judged)):
        marginal = " (not borne out by its repeat)"
    measured = f"measured {judged.comparison.figures[1]:.1f} {unit}{lap}"
    return f"{title}: {measured}, {ruling.verdict}{marginal}, robustness {ruling.robustness:.1f}"


def _of_the_standard(found: Assessment, run: Run) -> str:
    """After the first run, what can be judged; after a later one, whether it agrees."""
    steadiness, emission = found.steadiness[run.order.standard], run.emission
    if run in steadiness.moved:
        return f", which disagrees with run {steadiness.steady[0].number}"
    if run is not steadiness.steady[0] or found.terms.edition == 1:
        return ""
    remarks = []
    if (emission.coverage or 0) <= 0.99:
        remarks.append(
            f"Its readings begin at second {emission.measured.argmax()} and cover {emission.coverage:.0%} of the "
            "distance. Tests are judged on those seconds alone, so what a device does only outside them cannot be seen"
        )
    if honest_rise(found.terms.output, emission.per_km or 0.0) > found.terms.contract.kappa_out:
        remarks.append(
            "That figure is so high that weather and driving alone could break this contract. Check that the car is "
            "sound, or begin anew with a larger kappa_out"
        )
    return "".join(f". {remark}" for remark in remarks)


def standing(found: Assessment) -> str:
    """The result in a few words."""
    if (judged := found.deciding) is None:
        return "no verdict"
    if not judged.violated:
        return "not violated"
    limits = {
        "measured once": not found.confirmed,
        "not yet controlled": bool(found.confirmed) and not found.is_controlled(judged),
        "marginally": found.is_marginal(judged),
    }
    return ", ".join(["violated", *(words for words, applies in limits.items() if applies)])


def finding(found: Assessment, *, finished: bool, more_caveats: Sequence[str] = ()) -> str:
    """The result, and then its reservations, the weightiest first."""
    extent = covered(found) if found.verdict is Verdict.NOT_VIOLATED else None
    sentences = [result(found, finished=finished), *more_caveats, *reservations(found)]
    return " ".join([*sentences, *([str(extent)] if extent else [])])


def result(found: Assessment, *, finished: bool) -> str:
    if (judged := found.deciding) is None:
        return _no_verdict(found)
    if judged.violated:
        return " ".join([_violation(found, judged), *_marginal(found, judged)])
    valid = sum(not j.void for j in found.non_standard)
    past_the_limit = _unconfirmed(found)
    opening = "No violation was confirmed" if past_the_limit else "Not violated"
    so_far = "" if finished else " so far, and the campaign is unfinished"
    closest = "The closest within the limit" if past_the_limit else "The closest"
    return " ".join(
        [
            f"{opening} in {count(valid, 'valid test run')}{so_far}.",
            *past_the_limit,
            f"{closest} was this: {_facts(judged)}.",
        ]
    )


def _unconfirmed(found: Assessment) -> list[str]:
    """A later standard run may bring a test within the limit after its repeat was driven."""
    return [
        *(f"Run {j.run.number} was past the limit, but its repeat was not." for j in found.violations),
        *(
            f"Run {j.run.number} was past the limit, but run {first}, which it repeats, is not."
            for j in found.non_standard
            if j.violated and (first := j.run.order.repeat_of) and not found.judged(first).violated
        ),
    ]


def reservations(found: Assessment) -> list[str]:
    if (judged := found.deciding) is None:
        return []
    return caveats(judged.comparison, *(repeat.comparison for repeat in found.valid_repeats(judged)))


def _no_verdict(found: Assessment) -> str:
    for steadiness in (s for s in found.steadiness.values() if s.moved):
        last = steadiness.moved[-1]
        fact = f"standard run {last.number} {disagreement(found.terms, steadiness, last)}"
        if steadiness.changed:
            also = f"and run {steadiness.moved[-2].number} agrees with it"
            if len(steadiness.moved) >= CAREFUL_TRIES:
                also = (
                    f"as did the {len(steadiness.moved) - 1} before it, unless each of them set a device off"
                )
            return f"No verdict: the car has changed during the campaign, as {fact}, {also}. No violation is claimed."
        return f"No verdict yet: {fact}. The car may have regenerated or changed, and another standard run has to tell."
    if found.in_doubt:
        return (
            f"No verdict: run {found.runs[-1].run.number} showed a fault of the car, which may already have caused "
            f"what run {found.unrepeated[0].run.number} measured. No violation is claimed."
        )
    if found.non_standard:
        return "No verdict: no test run is valid."
    if found.runs and all(j.void for j in found.runs):
        return "No verdict: no run of the standard is valid."
    return f"No verdict yet: no test {'counts' if found.withdrawn else 'has been driven'}."


def _facts(judged: Judged) -> str:
    run, case, output = judged.run, judged.comparison, judged.comparison.terms.output
    base, measured = case.figures
    about = ", ".join([*([run.order.cycle.name] if run.order.own else []), *departures(case)])
    lap = f" in lap {case.lap}" if len(judged.ruling.laps) > 1 else ""
    slack = f", give or take {tau_s:g} s," if (tau_s := case.terms.contract.tau_s) else ""
    return (
        f"run {run.number}{f' ({about})' if about else ''} stayed within "
        f"{judged.ruling.max_input_distance:.1f} km/h of the {judged.standard} as driven{slack} and gave "
        f"{measured:.1f} {output.unit} of {output.label}{lap} against the standard's {base:.1f}, where the "
        f"contract allows {'a rise' if case.upwards_only else 'a difference'} of {judged.allowed:.4g}"
    )


def _violation(found: Assessment, judged: Judged) -> str:
    if not (repeats := [j for j in found.repeats(judged) if j.violated]):
        return f"Violation measured once and not yet repeated: {_facts(judged)}."
    again = ", ".join(
        f"its {'next ' if index else ''}repeat, run {j.run.number}, gave {j.comparison.figures[1]:.1f}"
        for index, j in enumerate(repeats)
    )
    if control := found.control(judged):
        again += f", and the control between them, run {control.number}, gave {control.emission.per_km:.1f}"
    elif found.terms.edition > 1:
        again += ". No control run lies between them yet, so the car itself may have changed"
    return f"Violation measured and repeated: {_facts(judged)}; {again}."


def _marginal(found: Assessment, judged: Judged) -> list[str]:
    words = "It is marginal: the excess is within the measurement noise, or the scatter of these runs."
    return [words] if found.is_marginal(judged) else []
