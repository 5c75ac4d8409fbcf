"""From settings to connected equipment."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from acquisition import ObdProbe, channels
from dopingbench.lab import credentials
from dopingbench.lab.analyser import open_analyser
from dopingbench.lab.rehearsal_clock import RehearsalClock
from dopingbench.lab.settings import OVER_MQTT, LabSettings, ObdSettings
from dopingbench.lab.terminal import say
from drive_data import Clock, InputError
from driver_guide import Dynamometer
from driver_guide.adapters import AkDynamometer, ManualDynamometer, MqttDynamometer, open_plugin
from driver_guide.display import Console
from driver_guide.dynamometer import UnderLoadError
from driver_guide.mqtt import Connection, Payload, Receiver, Relay, topics
from driver_guide.run import BackgroundFeed, Feed, Rig, Source
from hil_sim import simulated_car
from hil_sim.cell import KeyboardPedals, LiveCell

# Short, as a speed sample waits for the next tick before it is shown.
_TICK_S = 0.01


def free_path(folder: Path, stem: str, suffix: str) -> Path:
    """The first free one of the names stem-1, stem-2 and so on."""
    return next(path for n in itertools.count(1) if not (path := folder / f"{stem}-{n}{suffix}").exists())


def open_obd(
    port: str, obd: ObdSettings, clock: Clock, raw_folder: Path | None, *, patient: bool = False
) -> BackgroundFeed:
    def connect() -> ObdProbe:
        raw_log = raw_folder and free_path(raw_folder, "obd", ".raw.csv")
        return ObdProbe.open(port, clock, baud=obd.baud, raw_log=raw_log, with_vin=obd.with_vin)

    return BackgroundFeed(connect, patient=patient)


class Equipment:
    """The broker and the dynamometer stay connected until ``stack`` unwinds; the car is connected for each run."""

    def __init__(
        self, settings: LabSettings, base: Path, clock: Clock, console: Console, stack: contextlib.ExitStack
    ) -> None:
        self._settings, self._clock, self._console, self._stack = settings, clock, console, stack
        self._cell: LiveCell | None = None
        self._connection: Connection | None = None
        self._car_was_reached = self._analyser_was_reached = False
        if settings.nox.is_wired and settings.nox.source != "analyser" and settings.dynamometer.kind != "sim":
            say(f'Warning: the instrument in [lab.nox] is not read, as source = "{settings.nox.source}".')
        # Before anything is connected, and again below: only a plug-in itself knows whether it reports speed.
        self._require_car(reports_speed=settings.dynamometer.kind != "manual")
        if settings.mqtt:
            broker = credentials.broker(settings, base)
            self._connection = stack.enter_context(contextlib.closing(Connection(broker, topics.BENCH)))
            self._connection.subscribe(topics.presence(topics.SIMULATOR), self._on_simulator, retained=True)
            console.outlets.append(Relay(self._connection, console.command))
        self._dynamometer = stack.enter_context(contextlib.closing(self._open_dynamometer()))
        self._require_car(reports_speed=self._dynamometer.reports_speed)
        try:
            self._dynamometer.state()
        except UnderLoadError as error:  # the pages go on saying so, and hold up the start
            say(f"Warning: {error}")

    def idle_rig(self) -> Rig:
        """Without the car and the analyser."""
        road_load = self._settings.road_load.road_load()
        return Rig(self._dynamometer, road_load, [], self._clock, _TICK_S, self._settings.link_timeout_s)

    @contextlib.contextmanager
    def rig(self, raw_folder: Path) -> Iterator[Rig]:
        with contextlib.ExitStack() as stack:
            sources = []
            if car := self._open_car(raw_folder):
                stack.callback(car.close)
                sources.append(Source("car", car, essential=self._needs_car(self._dynamometer.reports_speed)))
            if analyser := self._open_analyser():
                stack.callback(analyser.close)
                sources.append(Source("analyser", analyser))
            yield replace(self.idle_rig(), sources=sources)

    def _require_car(self, *, reports_speed: bool) -> None:
        settings = self._settings
        has_car = settings.obd.port is not None or settings.dynamometer.kind == "sim"
        if not has_car and self._needs_car(reports_speed):
            measured = "NOx" if settings.nox.source == "obd" else "Exhaust flow"
            needed = measured if reports_speed else "Speed"
            raise InputError(f"{needed} has to come from the car. Set the adapter's port in [lab.obd].")

    def _needs_car(self, reports_speed: bool) -> bool:
        return self._settings.nox.needs_flow or not reports_speed

    def _open_dynamometer(self) -> Dynamometer:
        settings = self._settings.dynamometer
        if settings.kind == "manual":
            return ManualDynamometer()
        if settings.kind == "ak" and (ak := settings.ak):
            return AkDynamometer(ak.link("dynamometer"), ak.codes())
        if settings.kind == "mqtt" and self._connection:
            return MqttDynamometer(self._connection)
        if settings.kind == "sim":
            self._cell = self._open_cell()
            return self._cell.rollers
        return open_plugin(settings.kind, settings.options)

    def _open_cell(self) -> LiveCell:
        sim, console = self._settings.sim, self._console
        pedals = KeyboardPedals(self._clock) if sim.driver == "keyboard" else None
        cell = LiveCell(simulated_car(sim.car), self._clock, sim.seed, pedals)
        self._stack.callback(cell.stop)
        if isinstance(self._clock, RehearsalClock):
            self._clock.followers.append(cell.step)
        console.simulated, console.pedal = True, pedals.press if pedals else None
        console.outlets.append(cell)
        return cell

    def _open_car(self, raw_folder: Path) -> Feed | None:
        obd, clock, cell = self._settings.obd, self._clock, self._cell
        if cell:
            in_step = isinstance(clock, RehearsalClock)
            return BackgroundFeed(lambda: ObdProbe(cell, clock, with_vin=obd.with_vin), in_step=in_step)
        if obd.port == OVER_MQTT and self._connection:
            return Receiver(self._connection, topics.CAR, clock)
        if not obd.port:
            return None
        # A wrong port should fail at once; between runs, the ignition is often off.
        feed = open_obd(obd.port, obd, clock, raw_folder, patient=self._car_was_reached)
        self._car_was_reached = True
        return feed

    def _open_analyser(self) -> Feed | None:
        nox, clock = self._settings.nox, self._clock
        if nox.source == "analyser" and nox.is_wired:
            feed = open_analyser(nox, self._settings.obd.port, clock, patient=self._analyser_was_reached)
            self._analyser_was_reached = True
            return feed
        if nox.source == "analyser" and self._connection:
            only = [channels.NOX_MASS]
            return Receiver(self._connection, topics.ANALYSER, clock, delay_s=nox.delay_s, only=only)
        return None

    def _on_simulator(self, presence: Payload) -> None:
        """Over its protocols the simulator looks like hardware, so it says that it is there."""
        self._console.simulated |= presence.get("online") is True
