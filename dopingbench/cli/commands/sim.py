import contextlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit, emit_drives, emit_trip, say
from dopingbench.cli.stopping import until_stopped

if TYPE_CHECKING:
    from drive_data import Clock

_TICK_S = 0.1
_SIMULATED = {"simulated": "yes"}


def _list_faults(context: click.Context, parameter: click.Parameter, wanted: bool) -> None:
    if not wanted:
        return
    from hil_sim.adapter import DEFECTS, EVENTS, QUIRKS, SPOILERS

    groups = {
        "NAME[=SHARE] of the replies, by default 0.1:": {"spoil": "any of the following", **SPOILERS},
        "NAME[=SECONDS] between two, by default 60:": EVENTS,
        "NAME:": QUIRKS,
        "NAME, which the recorder cannot work round:": DEFECTS,
    }
    for title, group in groups.items():
        click.echo("\n".join([title, *(f"  {name:17} {effect}" for name, effect in group.items())]))
    context.exit()


def _pids(context: click.Context, parameter: click.Parameter, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word, 16) for word in text.replace(",", " ").split()]
    except ValueError:
        raise click.BadParameter("Give hexadecimal PIDs, such as 0D,83,9E.") from None


@click.command("sim")
@click.option("--sim", "--car", "car", default="clean", metavar="NAME", help="A built-in simulated car.")
@click.option("--cycle", metavar="CYCLE", help="Driven again and again. Default: made-up road trips.")
@click.option("--rde", is_flag=True, help="Drive one valid RDE trip, and switch the engine off.")
@click.option(
    "--days", type=click.IntRange(1, 60), metavar="N", help="Drive three times a day, and park in between."
)
@click.option(
    "--out", type=options.FILE, metavar="TRIP.csv", help="Record the drive at once, and serve nothing."
)
@click.option("--folder", type=options.FOLDER, metavar="DIR", help="The same with a trip for each drive.")
@click.option(
    "--tcp",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="Serve on this loopback port (0: any free one). Default: a pty, where the system has them.",
)
@click.option("--fault", "faults", multiple=True, metavar="NAME[=VALUE]", help="Inject a fault. May repeat.")
@click.option(
    "--list-faults",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_faults,
    help="List them and stop.",
)
@click.option(
    "--pids", callback=_pids, metavar="HEX,...", help="What the car offers. Default: 05,0C,0D,10,46,5E,83."
)
@click.option(
    "--start-at",
    type=options.Seconds(0, 36_000),
    metavar="S",
    help="Begin this far into the drive. At 0 the NOx sensors are still cold. Default: 60, or 0 with --rde and --days.",
)
@click.option("--duration", type=options.Seconds(min=0), metavar="S", help="Default: until Ctrl-C.")
@options.seed
@options.as_json
def command(
    car: str,
    cycle: str | None,
    rde: bool,
    days: int | None,
    out: Path | None,
    folder: Path | None,
    tcp: int | None,
    faults: tuple[str, ...],
    pids: list[int] | None,
    start_at: float | None,
    duration: float | None,
    seed: int,
    as_json: bool,
) -> None:
    """Serve a simulated car with an ELM327 adapter in real time to any OBD tool, or record it at once.

    When it serves, the one line on standard output is the port, and comes as soon as the port is open.
    With --rde or --days the key is turned when a tool first connects.
    """
    from drive_data import BenchError, SystemClock, load_cycle
    from hil_sim import simulated_car
    from hil_sim.adapter import USUAL_PIDS, Faults, serve, serve_tcp
    from hil_sim.cell import EverydayCar, RealTimeCar, endless_drive, everyday_outings, rde_outing

    if sum(map(bool, (cycle, rde, days))) > 1 or sum(each is not None for each in (tcp, out, folder)) > 1:
        raise click.UsageError(
            "Give at most one of --cycle, --rde and --days, and one of --tcp, --out and --folder."
        )
    chosen, injected, offered = simulated_car(car), Faults.parse(faults), USUAL_PIDS if pids is None else pids
    simulated: Clock
    adapter: Callable[[bytes], bytes]
    if parks := bool(rde or days):
        outings = everyday_outings(days, seed) if days else [rde_outing(seed)]
        simulated = everyday = EverydayCar(chosen, outings, injected, offered, seed)
        adapter, over_s = everyday.feed, everyday.end_s
    else:
        simulated, adapter = endless_drive(
            chosen, load_cycle(cycle) if cycle else None, injected, offered, seed
        )
        over_s = math.inf
    simulated.sleep(start_at if start_at is not None else 0 if parks else 60)
    if out or folder:
        end_s = over_s if duration is None else min(over_s, simulated.now() + duration)
        if math.isinf(end_s):
            raise click.UsageError("This drive never ends. Give --rde, --days or --duration.")
        _record(simulated, adapter, end_s, out, folder, as_json)
        return
    clock = SystemClock()
    running = RealTimeCar(simulated, adapter, clock, waits=parks)
    with contextlib.ExitStack() as stack:
        stopped = stack.enter_context(until_stopped())
        try:
            port = stack.enter_context(serve(running.feed) if tcp is None else serve_tcp(running.feed, tcp))
        except OSError as error:
            raise BenchError(f"Cannot open a port ({error.strerror}). Choose another with --tcp.") from error
        emit(as_json, {"port": port, "car": car, "simulated": True}, port)
        hint = (
            "parked. Try: dopingbench record --folder logs --serve"
            if parks
            else "driving. Try: dopingbench doctor"
        )
        say(f"The simulated car '{car}' is {hint} --port {port}")
        end_s = clock.now() + (math.inf if duration is None else duration)
        while clock.now() < end_s and not stopped():
            running.catch_up()
            clock.sleep(_TICK_S)


def _record(
    clock: "Clock",
    adapter: Callable[[bytes], bytes],
    end_s: float,
    out: Path | None,
    folder: Path | None,
    as_json: bool,
) -> None:
    """Run the real recorder on the simulation's clock."""
    from acquisition import ObdProbe, record
    from acquisition.obd import raw_log_beside
    from acquisition.recording import TRIP_GAP_S, DriveLogger
    from drive_data.files import refuse_existing
    from hil_sim.adapter import Wire

    def connect() -> Wire:
        return Wire(adapter, clock)

    with until_stopped() as stopped:

        def is_over() -> bool:
            return stopped() or clock.now() >= end_s

        if out:
            refuse_existing(out)
            with contextlib.closing(ObdProbe.open(connect, clock, raw_log=raw_log_beside(out))) as probe:
                trip = record(probe, clock, out, stopped=is_over, trip_gap_s=TRIP_GAP_S, meta=_SIMULATED)
            say(f"The simulated trip is in {out}.")
            emit_trip(as_json, trip, simulated=True)
        elif folder:
            logger = DriveLogger(connect, clock, folder, meta=_SIMULATED)
            emit_drives(as_json, folder, logger.drives(is_over), simulated=True)
