"""What each withdrawal did to the outcome, so that a reader can tell a slip from an unwelcome measurement."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from dopingbench.campaign.assessment import Assessment, Outcome
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.records import Run
from dopingbench.campaign.results.run_lines import run_line
from dopingbench.campaign.results.sentences import listed, numbers, standing


@dataclass(frozen=True)
class Withdrawn:
    """``showed``, ``outcome_then`` and ``verdict_then`` are of just before the withdrawal.

    ``outcome_with_it`` and ``verdict_with_it`` are what the campaign would have today if the run counted as it was
    added. Where the run matters only together with other withdrawn runs, ``together`` is true and they all count.
    """

    run: int
    time: str
    why: str
    per_km: float | None
    showed: str
    outcome_then: Outcome
    verdict_then: str
    outcome_with_it: Outcome
    verdict_with_it: str
    changes_verdict: bool
    together: bool
    booked_again_as: int | None


def withdrawals(folder: Folder, found: Assessment) -> list[Withdrawn]:
    """Two controls may show together what neither shows alone, so the runs are also tried all at once."""
    runs = [run for run in folder.runs if run.withdrawal]
    alone = {run: _if_they_counted(folder, [run]) for run in runs}
    harmless = [run for run in runs if not _differ(alone[run], found)]
    together, with_all = [], found
    for group in (group for group in (harmless, runs) if len(group) > 1):
        counted = _if_they_counted(folder, group)
        if all(_differ(counted, other) for other in (found, with_all, *map(alone.get, group)) if other):
            needed = [run for run in group if _differ(_if_they_counted(folder, {*group} - {run}), counted)]
            together, with_all = needed or group, counted
    return [
        _withdrawn(folder, found, run, with_all if run in together else alone[run], run in together)
        for run in runs
    ]


def withdrawal_caveats(withdrawn: Sequence[Withdrawn], unit: str) -> list[str]:
    """Return a sentence for each run, or group of runs, whose withdrawal changes the outcome."""
    groups = [[one] for one in withdrawn if one.changes_verdict and not one.together]
    groups += filter(None, [[one for one in withdrawn if one.together]])
    sentences = []
    for group in groups:
        gave = listed("no figure" if one.per_km is None else f"{one.per_km:.1f} {unit}" for one in group)
        again = [one.booked_again_as for one in group if one.booked_again_as]
        sentences.append(
            f"The tester has withdrawn {numbers(one.run for one in group)}, which gave {gave}"
            f"{f' and was added again as {numbers(again)}' if again else ''}. If {'they' if len(group) > 1 else 'it'} "
            f"counted, the outcome would be: {group[0].outcome_with_it} ({group[0].verdict_with_it})."
        )
    return sentences


def _differ(one: Assessment, other: Assessment) -> bool:
    return (one.outcome, standing(one)) != (other.outcome, standing(other))


def _if_they_counted(folder: Folder, restored: Collection[Run]) -> Assessment:
    """Each restored run takes its place back from the run that replaced it."""
    by_place = {run.place: run for run in sorted(restored, key=lambda run: -run.number)}
    return folder.assess_runs(
        [
            replace(run, withdrawal=None if run is back else back.withdrawal)
            if (back := by_place.get(run.place))
            else run
            for run in folder.runs
        ]
    )


def _withdrawn(folder: Folder, found: Assessment, run: Run, with_it: Assessment, together: bool) -> Withdrawn:
    assert run.withdrawal is not None
    then = folder.assess(up_to_line=run.withdrawal.line - 1)
    return Withdrawn(
        run=run.number,
        time=run.withdrawal.time,
        why=run.withdrawal.why,
        per_km=run.emission.per_km,
        showed=run_line(then, then.judged(run.number)),
        outcome_then=then.outcome,
        verdict_then=standing(then),
        outcome_with_it=with_it.outcome,
        verdict_with_it=standing(with_it),
        changes_verdict=_differ(with_it, found),
        together=together,
        booked_again_as=next((j.run.number for j in found.runs if j.run.place == run.place), None),
    )
