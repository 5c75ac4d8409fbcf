"""The people's side of a run: what the displays show, and what their buttons do."""

import math
import queue
import secrets
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from drive_data import BenchError, Clock, Conditions, Cycle, InputError, SystemClock
from drive_data.trips import Provenance, Reading
from driver_guide.display.bag_entry import confirmed_bag
from driver_guide.display.live_view import LiveView
from driver_guide.display.messages import Kind, Message, Outlet, Phase, number
from driver_guide.display.plan_message import plan_message
from driver_guide.run.session import INTERRUPTED

_TICK_S, _STATUS_S = 0.1, 0.5
_STOPPED = "stopped by the operator"


@dataclass(frozen=True)
class ConsoleOptions:
    countdown_s: float = 5.0
    auto_start: bool = False
    warm_coolant_c: float = 70.0
    units: str = "km/h"
    band: bool | None = None
    """By default it is shown unless the rules forbid it."""
    speed_up: float = 1.0
    """How many times as fast as real time a rehearsal's runs are driven."""
    local_ports: tuple[int, ...] = ()
    """Those of the equipment on this machine, by which a simulator knows that it stands in for this bench's."""


class Console:
    """A guide for run after run: ``brief``, ``await_start``, the drive, perhaps ``ask_bag``, then ``conclude``.

    ``command`` may be called from any thread. A command names its run, so a late one cannot touch the next.
    """

    def __init__(self, clock: Clock, options: ConsoleOptions) -> None:
        self.outlets: list[Outlet] = []
        self.simulated = False
        self.pedal: Callable[[float], None] | None = None
        """Set for practice, where the driver's keys move a simulated car."""
        self._clock, self._options = clock, options
        # The displays are told as often in a rehearsal that is sped up as in any other run.
        self._wall = clock if options.speed_up == 1 else SystemClock()
        self._briefed = Conditions()
        self._commands: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._view: LiveView
        self.run = ""
        self._status: dict[str, Any] = {}
        self._start_s: float | None = None
        self._tick_due_s = self._status_due_s = -math.inf
        self._seq = 0

    def command(self, message: Message) -> None:
        if message.get("run") != self.run:
            return
        match message:
            case {"action": "pedal", "value": int() | float() as value} if self.pedal and abs(value) <= 1:
                self.pedal(value)
            case {"action": "simulated", "port": port} if port in self._options.local_ports:
                self.simulated = True
            case {"action": "start" | "state" | "abort" | "bag" | "no_bag"}:
                self._commands.put(message)

    def brief(self, view: LiveView) -> None:
        """Put a new run on the displays. The last one's result stays in view until this one has its own."""
        self._view, self.run, self._start_s = view, secrets.token_hex(6), None
        before, self._briefed = self._status, view.stated
        self._status = {
            "phase": Phase.READY,
            "earlier": before.get("result"),
            "earlier_quality": before.get("quality"),
            "earlier_aborted": before.get("aborted"),
            "alarm": before.get("alarm"),
            "campaign": before.get("campaign"),
            **view.progress(),
        }
        band = view.briefing.rules.shows_band if self._options.band is None else self._options.band
        plan = {
            **plan_message(view.briefing, with_band=band),
            "units": self._options.units,
            "practice": self.pedal is not None,
            "by_hand": view.by_hand,
            "speed_up": self._options.speed_up,
            "local_ports": self._options.local_ports,
        }
        self._show("plan", plan)

    def await_start(self) -> None:
        """Show the readiness checks until the operator starts, which is possible once none is blocked."""
        view = self._view
        while True:
            try:
                fresh, fault = view.take(view.rig.read()), None
            except BenchError as error:
                fresh, fault = False, str(error)
                self._clock.sleep(_STATUS_S)
            self._tick(fresh)
            command = self._next_command()
            if (action := command.get("action")) == "state":
                self._take_statement(command.get("conditions"))
            if action == "abort":
                raise BenchError("The operator cancelled the run before it started. Nothing was driven.")
            if action == "start" or fault or self._status_is_due():
                ready = self._tell_readiness(fault)
                if ready and (action == "start" or self._options.auto_start):
                    return
            self._clock.sleep(view.rig.tick_s)

    def _tell_readiness(self, fault: str | None) -> bool:
        """Returns whether the run may start."""
        view = self._view
        checks = view.checks(self._options.warm_coolant_c, simulated=self.simulated)
        blocked = any(check.state == "blocked" for check in checks)
        ready = not (blocked or fault or self._status.get("statement_error"))
        # An earlier alarm stays while the rollers are silent, or their state tells nothing.
        rollers_are_safe = any(check.name == "Dynamometer" and check.state == "ok" for check in checks)
        if view.under_load or rollers_are_safe:
            self._status["alarm"] = view.under_load
        self._tell(checks=[asdict(check) for check in checks], ready=ready, warnings=[fault] if fault else [])
        return ready

    def _take_statement(self, typed: object) -> None:
        """Each statement holds all the form's fields, so an empty one takes back what it said before."""
        words = {str(k): str(v) for k, v in typed.items() if v} if isinstance(typed, dict) else {}
        self._status["typed"] = words
        try:
            self._view.stated = replace(self._briefed, **Conditions.from_words(words).known())
            self._status["statement_error"] = None
        except InputError as slip:
            self._status["statement_error"] = str(slip)
        self._status_due_s = -math.inf

    @property
    def stated(self) -> Conditions:
        """What the operator said of this run's conditions."""
        return self._view.stated

    def begin(self, cycle: Cycle) -> float:
        self._start_s = self._clock.now() + self._options.countdown_s
        self._tick(fresh=True)
        self._tell(phase=Phase.RUNNING, alarm=None)
        return self._start_s

    def update(self, time_s: float, readings: Sequence[Reading]) -> None:
        self._tick(self._view.take(readings) and self._wall is self._clock)
        if self._next_command().get("action") == "abort":
            raise BenchError(_STOPPED)
        if self._status_is_due():
            self._tell(**self._view.progress())

    def alarm(self, text: str | None) -> None:
        """Of rollers that may be unsafe. It stays in view until they are known to be safe, also after the run."""
        if self._view.recording.provenance.aborted is not None:
            self.end()
        self._tell(alarm=text)

    def end(self) -> None:
        self._start_s = None
        recording, void = self._view.recording, self._status.get("void")
        if void and (cause := recording.provenance.aborted) in (_STOPPED, INTERRUPTED):
            recording.state(Provenance(aborted=f"{cause} when it was void already, as {void}"))
        self._tell(phase=Phase.ENDED, aborted=recording.provenance.aborted, warnings=list(recording.notes))

    def ask_bag(self) -> float | None:
        """Ask until a valid result is typed; None if the operator says that there is none.

        An implausible one is taken only when it is saved a second time.
        """
        self._tell(phase=Phase.BAG, **self._view.progress())
        questioned = None
        while True:
            match self._next_command():
                case {"action": "no_bag"}:
                    return None
                case {"action": "bag", "typed": [str(typed), str(typed_again)]}:
                    try:
                        mg_per_km = confirmed_bag(typed, typed_again)
                    except InputError as error:
                        self._tell(bag_error=str(error))
                        continue
                    if mg_per_km == questioned or not (doubt := self._view.bag_doubt(mg_per_km)):
                        return mg_per_km
                    questioned = mg_per_km
                    self._tell(bag_error=f"{doubt} If it is right, save it again.")
            if self._status_is_due():
                self._tell()
            self._clock.sleep(_TICK_S)

    def conclude(self, quality: Message) -> None:
        self._tell(phase=Phase.ENDED, quality=quality, **self._view.progress())

    def announce(self, verdict: str | None, summary: str) -> None:
        """``verdict`` is None for a run that was only recorded."""
        if self.run:
            self._tell(result={"title": self._view.briefing.title, "verdict": verdict, "summary": summary})

    def report(self, campaign: Message) -> None:
        """Show where the campaign stands, in this run and the following ones."""
        self._status["campaign"] = campaign
        if self.run:
            self._tell()

    def close(self) -> None:
        if self.run:
            self._tell(phase=Phase.CLOSED)

    def _next_command(self) -> Message:
        command = {} if self._commands.empty() else self._commands.get()
        return command if command.get("run") == self.run else {}

    def _status_is_due(self) -> bool:
        return self._wall.now() >= self._status_due_s

    def _tell(self, **changes: Any) -> None:
        self._status.update(changes, simulated=self.simulated)
        self._status_due_s = self._wall.now() + _STATUS_S
        self._show("status", self._status)

    def _tick(self, fresh: bool) -> None:
        now_s, speed = self._clock.now(), self._view.speed
        if fresh or self._wall.now() >= self._tick_due_s:
            self._tick_due_s = self._wall.now() + _TICK_S / min(self._options.speed_up, 3)
            tick = {
                "time_s": None if self._start_s is None else round(now_s - self._start_s, 4),
                "speed_kmh": speed and number(speed.value),
                "age_s": speed and number(now_s - speed.time_s, 4),
            }
            self._show("tick", tick)

    def _show(self, kind: Kind, message: Message) -> None:
        self._seq += 1
        numbered = {"run": self.run, "seq": self._seq, **message}
        for outlet in self.outlets:
            outlet.show(kind, numbered)
