"""A test cell with people in it, as the bench of a campaign or of a single run."""

import contextlib
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from cleanness import Verdict
from dopingbench.campaign.bench import Assignment, News
from dopingbench.lab import briefings, credentials
from dopingbench.lab.equipment import Equipment, free_path
from dopingbench.lab.interrupts import termination_as_interrupt
from dopingbench.lab.rehearsal_clock import RehearsalClock
from dopingbench.lab.settings import LabSettings
from dopingbench.lab.terminal import Terminal, say, say_addresses
from dopingbench.lab.trace_rating import quality_facts
from drive_data import Conditions, Cycle, InputError, SystemClock, Trip
from drive_data.trips import Provenance
from driver_guide import TraceQuality, trace_quality
from driver_guide.display import Console, ConsoleOptions, LiveView
from driver_guide.display.web import DisplayServer
from driver_guide.run import INTERRUPTED, Briefing, Feed, Journal, Rig, drive


@contextlib.contextmanager
def open_lab(settings: LabSettings, *, base: Path, nox_sensor: int | None) -> Iterator["LabBench"]:
    """Connect the equipment and serve the pages. ``base`` is the folder that relative paths start from."""
    clock = RehearsalClock() if settings.sim.speed_up > 1 else SystemClock()
    display, auto_start = settings.display, settings.start == "auto"
    options = ConsoleOptions(
        countdown_s=settings.countdown_s,
        auto_start=auto_start,
        warm_coolant_c=settings.obd.warm_coolant_c,
        units=display.units,
        band=display.band,
        speed_up=settings.sim.speed_up,
        local_ports=tuple(settings.local_ports.values()),
    )
    console = Console(clock, options)
    with termination_as_interrupt(), contextlib.ExitStack() as stack:
        token = credentials.display_token(settings, base)
        server = DisplayServer(console.command, display.host, display.port, token)
        stack.callback(server.close)
        equipment = Equipment(settings, base, clock, console, stack)
        stack.callback(console.close)
        console.outlets += [server, Terminal(auto_start=auto_start)]
        yield LabBench(settings, equipment, console, server, nox_sensor)


class LabBench:
    def __init__(
        self,
        settings: LabSettings,
        equipment: Equipment,
        console: Console,
        server: DisplayServer,
        nox_sensor: int | None,
    ) -> None:
        self._settings, self._equipment, self._nox_sensor = settings, equipment, nox_sensor
        self.console, self.server = console, server

    def drive(self, assignment: Assignment) -> Trip:
        rules = self._settings.rules_for(f"{assignment.cycle.name} {assignment.title}")
        trip, _ = self.run(
            briefings.of_an_assignment(assignment, rules), assignment.raw_folder, take_up_any=True
        )
        return trip

    def offers_again(self, trip: Trip) -> bool:
        """Return whether the bench stays up after this run: it was aborted, and an operator will start the next.

        Ctrl-C and ``kill`` ask the program to end, so it does.
        """
        aborted = trip.provenance.aborted
        return (
            self._settings.start == "operator" and aborted is not None and not aborted.startswith(INTERRUPTED)
        )

    def announce(self, verdict: Verdict | None, summary: str) -> None:
        self.console.announce(verdict.value if verdict else None, summary)

    def report(self, news: News) -> None:
        self.console.report(asdict(news))

    def run(
        self,
        briefing: Briefing,
        raw_folder: Path,
        *,
        take_up_any: bool = False,
        stated: Conditions | None = None,
    ) -> tuple[Trip, TraceQuality]:
        """Have the cycle driven, unless ``raw_folder`` holds a whole run of it that only lacks its bag result.

        ``take_up_any`` takes any whole run there: a campaign was stopped before it could store that one.
        """
        settings, cycle, road_load = self._settings, briefing.cycle, self._settings.road_load.road_load()
        settings.dynamometer.limits().check(cycle, road_load)
        if journal := _whole_run(raw_folder, cycle, take_up_any):
            self._brief(briefing, journal, self._equipment.idle_rig())
        else:
            path = free_path(raw_folder, "readings", ".jsonl")
            journal = Journal(path, cycle, settings.nox.source, self._nox_sensor)
            with self._equipment.rig(raw_folder) as rig:
                self._brief(briefing, journal, rig, stated)
                self.console.await_start()
                self._drive(journal, rig)
        if journal.awaits_bag:
            self._ask_bag(journal)
        speed = journal.speed()
        quality = trace_quality(cycle, speed.values, road_load, briefing.rules, time_s=speed.time_s)
        facts = quality_facts(quality)
        journal.describe(**{key: str(value) for key, value in facts.items() if value is not None})
        self.console.conclude(facts)
        return journal.trip(), quality

    def _brief(
        self, briefing: Briefing, journal: Journal, rig: Rig, stated: Conditions | None = None
    ) -> None:
        say_addresses(self.server)
        self.console.brief(LiveView(briefing, journal, rig, stated))

    def _drive(self, journal: Journal, rig: Rig) -> None:
        journal.create()
        journal.state(Provenance(started_utc=datetime.now(UTC).isoformat(timespec="seconds")))
        journal.describe(dynamometer=self._settings.dynamometer.kind)
        journal.state(self.console.stated)
        self._describe(journal, rig)
        with contextlib.ExitStack() as stack:
            if isinstance(rig.clock, RehearsalClock):
                stack.enter_context(rig.clock.sped_up(self._settings.sim.speed_up))
            drive(journal, rig, self.console, self.console.alarm)
        self._describe(journal, rig)
        for source in rig.sources:
            for note in source.probe.notes if isinstance(source.probe, Feed) else ():
                journal.note(note)

    def _describe(self, journal: Journal, rig: Rig) -> None:
        """Before the run, in case it is cut off, and after it for what was learnt late."""
        journal.describe(**rig.provenance)
        journal.state(Provenance(simulated=self.console.simulated or None))

    def _ask_bag(self, journal: Journal) -> None:
        try:
            mg_per_km = self.console.ask_bag()
        except KeyboardInterrupt:
            # Without --out, each `drive` has a new folder, where it would not find this run.
            say(
                f"The run is kept in {journal.path}. To enter its bag result, give the same command again. "
                "After `drive` without --out, use `dopingbench lab recover` with --bag instead."
            )
            raise
        if mg_per_km is None:
            journal.state(Provenance(aborted="there is no bag result"))
        else:
            journal.enter_bag(mg_per_km)


def _whole_run(raw_folder: Path, cycle: Cycle, take_up_any: bool) -> Journal | None:
    for path in raw_folder.glob("readings-*.jsonl"):
        with contextlib.suppress(InputError):  # an unreadable attempt is no reason not to drive
            journal = Journal.read(path)
            wanted = journal.provenance.aborted is None if take_up_any else journal.awaits_bag
            if wanted and np.array_equal(journal.cycle.speed_kmh, cycle.speed_kmh):
                return journal
    return None
