"""The manual's page says all that the judge does. Set JUDGE_SEQUENCES=10000 for a longer comparison."""

import os
import runpy
from pathlib import Path

naive_judge = runpy.run_path(str(Path(__file__).with_name("naive_judge.py")))["judge"]


def test_a_judge_that_was_written_from_the_manual_alone_agrees(judging):
    differences = []
    for seed in range(int(os.environ.get("JUDGE_SEQUENCES", 400))):
        drives, emission_class = judging.sequence(seed)
        found = judging.assess(drives, emission_class)
        real = found.outcome, found.verdict, found.agenda.due and found.agenda.due.purpose
        if real != (naive := naive_judge(drives, emission_class)):
            differences.append((seed, real, naive))
    assert differences == []
