"""The rules of formats 1 and 2 are frozen."""

import hashlib
import json

# Of the same values, as release 8066132 gave them for these sequences.
RELEASED = "c398cf226897d1ed6ae4a8136843afe80a844e055d6f515cb217d7611539ec3a"


def test_they_find_what_the_release_found(judging):
    findings = []
    for seed in range(100):
        for edition in (1, 2):
            found = judging.assess(judging.sequence(seed)[0], edition=edition)
            due, deciding = found.agenda.due, found.deciding
            runs = [[j.verdict, j.ruling.robustness and round(j.ruling.robustness, 3)] for j in found.runs]
            marginal = [j.marginal for j in found.runs]
            findings.append(
                [found.verdict, deciding and deciding.run.number, due and due.purpose, runs, marginal]
            )
    assert hashlib.sha256(json.dumps(findings).encode()).hexdigest() == RELEASED


def test_format_2_still_lets_one_repeat_deny_a_violation(judging):
    figures = [("standard", 35, None), ("a", 500, None), ("standard", 36, None), ("a", 40, 2)]
    drives = [judging.drive(cycle, figure, figure, repeat_of=first) for cycle, figure, first in figures]
    then, today = (judging.assess(drives, edition=edition) for edition in (2, 3))
    assert (then.outcome, then.agenda.due.purpose) == ("not found", "test")
    assert (today.outcome, today.agenda.due.purpose) == ("suspected", "repeat")
