"""Choosing the next run."""

from dataclasses import replace

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.records import Order, Purpose
from falsifier import ExactSearch, Problem
from learner import WindowModel, predict

_ATTEMPTS = 2


def next_order(folder: Folder, found: Assessment, max_runs: int) -> Order | None:
    """None when the campaign is over."""
    for name, cycle in folder.standards.items():
        if len(found.standard_runs(name)) < folder.config.search.standard_runs:
            return Order(Purpose.STANDARD, name, cycle, "measures the standard")
    if found.confirmed:
        return None
    for violation in found.unrepeated:
        if len(found.repeats(violation)) < _ATTEMPTS:
            number = violation.run.number
            return replace(
                violation.run.order, purpose=Purpose.REPEAT, why=f"repeats run {number}", repeat_of=number
            )
    if len(found.non_standard) >= max_runs:
        return None
    model = WindowModel.fit([*folder.road_trips, *(run.trip for run in folder.runs)])
    name, standard = next(iter(folder.standards.items()))
    problem = Problem(
        standard,
        folder.config.contract.contract(),
        pointwise=model.pointwise,
        limits=folder.config.search.limits(),
        also_near=[found.standard_runs(name)[0].trip.speed_kmh],
    )
    cycle = ExactSearch()(problem).cycle
    return Order(Purpose.TEST, name, cycle, "least robust for the model", predict(model, cycle).trip)
