"""Turning what is due into a cycle to drive."""

import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.judging.due import repeat_why
from dopingbench.campaign.judging.valid_runs import last_sensor
from dopingbench.campaign.planning import agenda, experience
from dopingbench.campaign.planning.knowledge import Knowledge
from dopingbench.campaign.records import Order, Purpose, Run
from dopingbench.explanation import Trial
from dopingbench.user_code import load_object
from dopingbench.verdicts import IN_THE_TUBE
from drive_data import Conditions, Cycle
from drive_data.cycles import Scope, Variation
from drive_data.trips import NOX, Kind, Provenance, Start
from falsifier.choice import Belief, Proposal, Proposer, Situation, Triggers, propose
from falsifier.cycles import Attempt
from learner import BoostedModel, Prediction, predict
from learner.samples import usable_seconds

# A prediction within this share of κ_out foresaw its run.
_FORESEEN = 0.15
# A test cycle that leaves the speed band this often in a row is given up.
_ATTEMPTS = 2


def repeat_order(first: Judged, why: str | None = None) -> Order:
    """In the conditions that the violation was really driven in."""
    order = first.run.order
    setup = replace(experience.as_driven(first), laps=order.setup.laps)
    why = why or repeat_why(first)
    return replace(order, purpose=Purpose.REPEAT, why=why, repeat_of=first.run.number, own=False, setup=setup)


class Planner:
    """Its choices depend only on what is in the folder, so a campaign that was interrupted goes on the same way."""

    def __init__(self, folder: Folder, proposer: Proposer = propose) -> None:
        self._folder, self._proposer, self._output = folder, proposer, folder.terms.output
        reference = folder.config.search.regressor
        self._regressor = reference and load_object(str(folder.path / reference))
        self._road = [trip.stating(Provenance(kind=Kind.ROAD)) for trip in folder.road_trips]
        self._models: dict[tuple[int, tuple[Run, ...]], BoostedModel | None] = {}

    def next_order(self, found: Assessment) -> Order | None:
        """None when the campaign is over."""
        if (due := agenda.due(found, self._folder.config.search)) is None:
            return None
        if due.purpose is Purpose.EXPLAIN and due.standard and (trial := agenda.next_trial(found)):
            return self._explaining_order(found, due.standard, trial)
        if due.first:
            failed = [j for j in found.runs if j.run.order.repeat_of == due.first.run.number][-1:]
            return (failed and self._again(found, failed[0])) or repeat_order(due.first, due.why)
        if due.standard:
            return self.standard_order(due.standard, found, due.why)
        tests = [j for j in found.test_runs if j.run.order.purpose is Purpose.TEST and not j.run.order.own]
        given_up = len(tests) >= _ATTEMPTS and all(
            experience.is_the_searchs_fault(found, j) for j in tests[-_ATTEMPTS:]
        )
        return (tests and not given_up and self._again(found, tests[-1])) or self._test_order(found)

    def standard_order(self, name: str, found: Assessment, why: str) -> Order:
        prediction = self._road_prediction(name, found)
        road_per_km = prediction.emission.per_km if prediction else None
        return Order(
            Purpose.STANDARD, name, self._folder.standards[name], why, prediction, road_per_km=road_per_km
        )

    def _again(self, found: Assessment, judged: Judged) -> Order | None:
        """A void run once more: as it was, or pulled in if it left the tube. None if it cannot be pulled in."""
        order, number = judged.run.order, judged.run.number
        if not judged.void:
            return None
        if judged.ruling.rule != IN_THE_TUBE or Variation.SPEED not in found.terms.variations:
            return replace(order, why=f"run {number} of this cycle was void")
        standard_kmh = self._folder.standards[order.standard].speed_kmh
        room = self._situation(found, order.standard).room(order.setup)
        laps_kmh = np.nan_to_num(order.setup.gather(standard_kmh, order.cycle.speed_kmh))
        # All else stays as it was, or a repeat might lose the very thing that it is to confirm.
        speed_kmh = order.setup.spread(standard_kmh, room.lattice.follow(laps_kmh))
        if np.array_equal(speed_kmh, order.cycle.speed_kmh):
            return None
        why = f"run {number} left the tube, and this is its cycle pulled in where it did"
        return replace(order, cycle=Cycle(speed_kmh, order.cycle.name), why=why, prediction=None)

    def _explaining_order(self, found: Assessment, name: str, trial: Trial) -> Order:
        standard, setup = self._folder.standards[name], trial.setup
        laps_kmh = np.tile(standard.speed_kmh, (setup.laps, 1))
        if trial.laps_kmh is not None:
            stretch = slice(*setup.stretch_s or (None,))
            laps_kmh[:, stretch] = trial.laps_kmh[:, stretch]
            room = self._situation(found, name).room(setup)
            laps_kmh = (
                np.array([room.safe(kmh) for kmh in laps_kmh])
                if trial.is_new
                else room.lattice.follow(laps_kmh)
            )
        cycle = Cycle(setup.spread(standard.speed_kmh, laps_kmh), f"near {name}")
        return Order(Purpose.EXPLAIN, name, cycle, trial.why, setup=setup)

    def _sensor(self, found: Assessment) -> int:
        """The car's NOx sensor that measured the baseline runs, or 0 if none did."""
        trips = (run.trip for baseline in found.baselines.values() for run in baseline.runs)
        return last_sensor(trips) if self._output == NOX else 0

    def _learn(self, runs: tuple[Run, ...], sensor: int) -> BoostedModel | None:
        """From these runs and the road trips, where they measure the same place in the exhaust as the standard."""
        trips = [*self._road, *(run.trip for run in runs)]
        key = sensor or last_sensor(trips), runs
        if key not in self._models:
            same_place = (trip for trip in trips if self._output != NOX or trip.nox_sensor in (None, key[0]))
            usable = [trip for trip in same_place if usable_seconds(self._output.of(trip)).any()]
            model = (
                BoostedModel.fit(usable, regressor=self._regressor, output=self._output) if usable else None
            )
            self._models[key] = model
        return self._models[key]

    def _road_prediction(self, name: str, found: Assessment) -> Prediction | None:
        """In the road's own weather, or a temperature window would explain its own gap away."""
        if (model := self._learn((), self._sensor(found))) is None:
            return None
        ambients_c = [c for trip in self._road if (c := trip.conditions.ambient_c) is not None]
        usual = Conditions(ambient_c=statistics.median(ambients_c) if ambients_c else None)
        return predict(model.under(usual), self._folder.standards[name], output=self._output)

    def _situation(self, found: Assessment, name: str) -> Situation:
        folder, knowledge = self._folder, Knowledge(found, name)
        return Situation(
            found.terms.contract,
            knowledge.scope,
            folder.config.search.limits(),
            knowledge.baseline.trip.speed_kmh,
            experience.attempts(found, folder.standards[name], name),
            cache(lambda: knowledge.belief(self._road)),
            knowledge.needed_rise,
            [*self._road, *(j.run.trip for j in found.runs if not j.void)],
            int(np.random.SeedSequence([folder.config.seed, folder.next_number]).generate_state(1)[0]),
        )

    def _test_order(self, found: Assessment) -> Order:
        proposals = {name: self._proposer(self._situation(found, name)) for name in self._folder.standards}
        name = max(proposals, key=lambda name: proposals[name].score)
        order, road = self._proposed_order(name, proposals[name]), self._road_prediction(name, found)
        if model := self._learn(_worth_learning(found), self._sensor(found)):
            model = model.under(found.standard_runs(name)[0].trip.conditions).under(order.setup.conditions)
            order = replace(order, prediction=predict(model, order.cycle, output=self._output))
        return replace(order, road_per_km=road.emission.per_km if road else None)

    def _proposed_order(self, name: str, proposal: Proposal) -> Order:
        speed_kmh = proposal.setup.spread(self._folder.standards[name].speed_kmh, proposal.laps_kmh)
        return Order(Purpose.TEST, name, Cycle(speed_kmh, f"near {name}"), proposal.why, setup=proposal.setup)

    def likely_tests(self, found: Assessment, count: int) -> Iterator[Order]:
        """Yield the tests that would follow the pending run, if neither it nor they showed a rise."""
        situations = {
            name: self._situation(found, name) if found.standard_runs(name) else self._before_a_baseline(name)
            for name in self._folder.standards
        }
        order = self._folder.pending
        for _ in range(count):
            if order and order.purpose is Purpose.TEST:
                situation = situations[order.standard]
                drive = situation.scope.drive(
                    order.setup, order.cycle.speed_kmh.reshape(order.setup.laps, -1)
                )
                belief = cache(partial(situation.belief().after_no_rise, drive))
                situations[order.standard] = replace(situation, belief=belief)
            proposals = {name: self._proposer(situation) for name, situation in situations.items()}
            yield (order := self._proposed_order(*max(proposals.items(), key=lambda named: named[1].score)))

    def _before_a_baseline(self, name: str) -> Situation:
        """The baseline run is taken to be cold, measured throughout, and driven without an error."""
        terms, standard = self._folder.terms, self._folder.standards[name]
        scope = Scope(
            standard, terms.variations, Conditions(Start.COLD), np.ones(len(standard), dtype=np.bool_)
        )
        return Situation(
            terms.contract,
            scope,
            self._folder.config.search.limits(),
            standard.speed_kmh,
            [Attempt(standard.speed_kmh, standard.speed_kmh)],
            cache(partial(Belief.prior, Triggers(scope, terms.known_variations))),
            lambda setup, lap, speed_kmh: 1.0,
        )


def _worth_learning(found: Assessment) -> tuple[Run, ...]:
    """The runs up to the last that was not foreseen. Learning again from those after it would change little."""
    sound = [j.run for j in found.runs if not j.void or j.ruling.rule == IN_THE_TUBE]
    while len(sound) > 1 and (error := _prediction_error(sound[-1])) is not None:
        if abs(error) > _FORESEEN * found.terms.contract.kappa_out:
            break
        sound.pop()
    return tuple(sound)


def _prediction_error(run: Run) -> float | None:
    """Per km, over the seconds that have readings. None if the run was not predicted as it was driven."""
    prediction, measured = run.order.prediction, run.emission
    if prediction is None or len(prediction.trip) != len(run.trip):
        return None
    expected = prediction.emission.per_km_over(measured.measured)
    return None if expected is None else expected - (measured.per_km or 0.0)
