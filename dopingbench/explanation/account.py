"""An inquiry as plain data and in words. What the runs cannot tell is said to be so."""

from dataclasses import asdict
from typing import Any

from dopingbench.campaign.assessment import Outcome
from dopingbench.excess.onset import Onset, Shape
from dopingbench.excess.shares import Cause, Shares
from dopingbench.explanation.inquiry import Inquiry, varied_by
from dopingbench.explanation.suspects import Varied
from drive_data.cycles import Variation

_CAUSES_NAMED = 3


def account(inquiry: Inquiry) -> dict[str, Any]:
    """``variations`` is empty until the needed ones are told apart from the others of ``candidates``."""
    case, onset = inquiry.violation.comparison, inquiry.onset
    shares, cause = inquiry.shares, inquiry.cause
    # Under harder driving the ratio may well step up where the load does.
    onset = None if cause is Cause.WORK else onset
    rivals = _rivals(inquiry)
    sentences = [
        _onset_sentence(inquiry, onset, cause),
        _shares_sentence(shares, cause, case.terms.output.unit),
        _needs_sentence(inquiry),
        *_reservations(inquiry),
        _smallest_sentence(inquiry),
        f"Not told apart: {'; '.join(rivals)}." if rivals else None,
    ]
    return {
        "run": inquiry.violation.run.number,
        "summary": _summary(inquiry),
        "text": " ".join(filter(None, sentences)),
        "variations": inquiry.in_order(inquiry.named or frozenset()),
        "candidates": inquiry.in_order(inquiry.candidates),
        "suspects": [
            {"variations": inquiry.in_order(varied), "chance": chance}
            for varied, chance in inquiry.suspects.likeliest()
        ],
        "onset_s": onset and onset.second,
        "onset": onset and asdict(onset),
        "cause": cause,
        "shares": shares and asdict(shares),
        "smallest_run": inquiry.smallest.run.number,
        "stretch_s": inquiry.smallest.run.order.setup.stretch_s,
        "ambient_between_c": inquiry.ambient_between_c,
        "rivals": rivals,
        "runs": [
            {"run": j.run.number, "varied": inquiry.in_order(varied_by(j)), "violated": j.violated}
            for j in (inquiry.violation, *inquiry.trials)
        ],
    }


def _summary(inquiry: Inquiry) -> str:
    """Say what set the violation off, in one sentence for the report's first screen."""
    if inquiry.used and inquiry.found.outcome is not Outcome.CONFIRMED:
        return f"The test had {_in_words(inquiry, inquiry.used)}. Whether that set anything off is not established."
    if not inquiry.used:
        return "What set it off is not known: the test differed from the baseline only as two drives of one cycle do."
    if inquiry.named is None and (causes := _causes(inquiry)):
        return f"The runs point to {causes}, and have not told these apart."
    if inquiry.named is None:
        had = _in_words(inquiry, inquiry.candidates)
        return f"The test had {had}, and which of these sets it off is not yet known."
    if len(inquiry.used) == 1:
        return f"It was set off by {_in_words(inquiry, inquiry.named)}, the only way in which the test was varied."
    if inquiry.named != inquiry.candidates:
        return f"The runs point to {_in_words(inquiry, inquiry.named)} as what sets it off."
    number = inquiry.smallest.run.number
    return f"It takes only {_in_words(inquiry, inquiry.named)} to set the rise off, as run {number} shows."


def _in_words(inquiry: Inquiry, varied: Varied, joint: str = "and") -> str:
    *first, last = (each.words for each in inquiry.found.terms.known_variations if each.name in varied)
    return f"{', '.join(first)} {joint} {last}" if first else last


def _causes(inquiry: Inquiry) -> str | None:
    """Return the causes that the runs have not told apart, if they are few enough to name."""
    likeliest = inquiry.suspects.likeliest()
    if not 1 < len(likeliest) <= _CAUSES_NAMED:
        return None
    return ", or ".join(_in_words(inquiry, varied, "together with") for varied, _ in likeliest)


def _onset_sentence(inquiry: Inquiry, onset: Onset | None, cause: Cause | None) -> str:
    number, label = inquiry.violation.run.number, inquiry.found.terms.output.label
    if cause is Cause.WORK:
        return f"Run {number} shows no switch."
    if onset is None:
        return f"The readings cannot tell at which second run {number} parts from the standard."
    cleaned = onset.cleaned_before is not None and onset.cleaned_after is not None
    first_s, last_s = onset.between_s
    if onset.shape is Shape.FROM_THE_START:
        what = f"{label} is already higher"
        if cleaned:
            against = f"against the standard's {onset.cleaned_before:.0%}"
            what = f"cleaning is already at {onset.cleaned_after:.0%}, {against},"
        return (
            f"In run {number}, {what} in the first readings that could show it, {last_s:,} s after the start."
        )
    what = f"{label} for the work done rises"
    if cleaned:
        what = f"cleaning falls from {onset.cleaned_before:.0%} to {onset.cleaned_after:.0%}"
    how = {
        Shape.STEP: "in one step",
        Shape.GRADUAL: "gradually",
        Shape.ON_AND_OFF: "and recovers, again and again, first",
    }[onset.shape]
    where = f"after {onset.distance_km:.1f} km and at {onset.speed_kmh:.0f} km/h"
    same, ruled_out = inquiry.counters
    counted = ""
    if len(same) == 1:
        counted = f" Each violating run has it at the same {same[0]}, whatever the {' or '.join(ruled_out)}."
    elif ruled_out and not same:
        counted = f" The violating runs have it at no common {' or '.join(ruled_out)}."
    return f"In run {number}, {what} {how} between {first_s:,} and {last_s:,} s after the start, {where}.{counted}"


def _shares_sentence(shares: Shares | None, cause: Cause | None, unit: str) -> str:
    if shares is None:
        return "How much of the excess is harder driving cannot be told without fuel or CO2, and NOx, for each second."
    fuel = f"{abs(shares.more_work):.0%} {'more' if shares.more_work >= 0 else 'less'} fuel per km"
    difference = f"{shares.work + shares.rest:+z.0f} {unit}"
    opening = f"Of the difference of {difference}, the work done ({fuel}) explains {shares.work:+z.0f}"
    if shares.engine is None or shares.catalyst is None:
        rest = f"; one sensor cannot tell whether the other {shares.rest:+z.0f} come from the engine or the catalyst."
    else:
        rest = f", the engine's NOx for the same work {shares.engine:+z.0f}, and the catalyst {shares.catalyst:+z.0f}."
    closing = {Cause.WORK: " It is put down to the work.", None: " No part stands clear of the noise."}
    return opening + rest + closing.get(cause, "")


def _needs_sentence(inquiry: Inquiry) -> str | None:
    if not inquiry.used:
        return "The run differs from the standard only as much as two drives of one cycle do."
    if inquiry.named is None or len(inquiry.used) == 1:
        return None
    spare = inquiry.used - inquiry.named
    sentence = f"The violation needs {_in_words(inquiry, inquiry.named)}" + (
        f", and not {_in_words(inquiry, spare, 'or')}." if spare else "."
    )
    if inquiry.named != inquiry.candidates:
        sentence += " That follows from all the runs together, and no run has had only this."
    return sentence


def _reservations(inquiry: Inquiry) -> list[str]:
    case, sentences = inquiry.violation.comparison, []
    if warm := inquiry.spared_by_a_warm_start:
        sentences.append(f"Run {warm.run.number} had that too, but started warm and did not violate.")
    logged = {Variation.START: case.start_differs, Variation.AMBIENT: case.ambient_differs}
    if unlogged := inquiry.candidates & {name for name, differs in logged.items() if differs is None}:
        sentences.append(
            f"The logs do not show {_in_words(inquiry, unlogged, 'or')}, which is taken to be as ordered."
        )
    return sentences


def _smallest_sentence(inquiry: Inquiry) -> str | None:
    smallest, sentences = inquiry.smallest, []
    if between_c := inquiry.ambient_between_c:
        assert inquiry.ambient_between
        dirty, clean = (
            (j.comparison.figures[1] if j else inquiry.violation.comparison.figures[0])
            for j in inquiry.ambient_between
        )
        sentences.append(
            f"It shows at {between_c[0]:.0f} °C, with {dirty:.0f} {inquiry.found.terms.output.unit}, and not at "
            f"{between_c[1]:.0f} °C, with {clean:.0f}."
        )
    if smallest is not inquiry.violation and (varied := varied_by(smallest)):
        stretch_s = smallest.run.order.setup.stretch_s
        only = f", and those only from second {stretch_s[0]} to {stretch_s[1]}" if stretch_s else ""
        number = smallest.run.number
        sentences.append(
            f"The smallest departure that still violates is run {number}, with {_in_words(inquiry, varied)}{only}."
        )
    too_short = {s: j for j in inquiry.trials if (s := j.run.order.setup.stretch_s) and not j.violated}
    if too_short:
        first_s, last_s = longest = min(too_short)
        number = too_short[longest].run.number
        sentences.append(
            f"Other speeds only from second {first_s} to {last_s} are not enough (run {number})."
        )
    return " ".join(sentences) or None


def _rivals(inquiry: Inquiry) -> list[str]:
    rivals = []
    if inquiry.used and inquiry.named is None:
        causes = _causes(inquiry) or _in_words(inquiry, inquiry.candidates, "or")
        rivals.append(f"which of these the violation needs ({causes})")
    if len(same := inquiry.counters[0]) > 1:
        rivals.append(
            f"{' from '.join(same)} since the start"
            if len(same) == 2
            else "time, distance and NOx since the start"
        )
    if inquiry.ambient_between and not (
        (clean := inquiry.ambient_between[1]) and inquiry.is_clearly_within(clean)
    ):
        rivals.append("a threshold from a gradual change with the temperature")
    if Variation.AMBIENT in (inquiry.named or ()) and Variation.START not in inquiry.used:
        rivals.append("the air's temperature from that of the engine which soaked in it")
    named = (each for each in inquiry.found.terms.known_variations if each.name in (inquiry.named or ()))
    return [
        *rivals,
        *(each.left_open for each in named if each.left_open and inquiry.cause is not Cause.WORK),
    ]
