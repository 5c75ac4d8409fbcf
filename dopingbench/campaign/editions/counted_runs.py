"""Which of a campaign's runs count, and in which order, once some were withdrawn. Frozen."""

from collections.abc import Sequence

from dopingbench.campaign.records import Purpose, Run


def counted(runs: Sequence[Run]) -> list[Run]:
    """Of a test and its repeats, the earliest that is left is the test."""
    left = sorted((run for run in runs if not run.withdrawal), key=lambda run: run.place)
    tests: dict[int, int] = {}
    for index, run in enumerate(left):
        if run.order.purpose in (Purpose.TEST, Purpose.REPEAT):
            test = tests.setdefault(_first_booked(runs, run).place, run.number)
            left[index] = run.as_repeat_of(None if test == run.number else test)
    return left


def _first_booked(runs: Sequence[Run], run: Run) -> Run:
    while run.order.repeat_of:
        run = runs[run.order.repeat_of - 1]
    return run
