"""Results on standard output, everything else on standard error, and the exit statuses."""

import contextlib
import dataclasses
import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.plain_data import plain

if TYPE_CHECKING:
    from drive_data import Trip

DONE, VIOLATION, BAD_INPUT, BENCH_FAULT = range(4)
VERDICT_STATUS = {"not violated": DONE, "violated": VIOLATION, "void": BENCH_FAULT}


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could take over the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


@contextlib.contextmanager
def progress(unit: str, total: int | None = None, *, shown: bool = True) -> Iterator[Callable[[str], None]]:
    """Yields a function that prints a line for each step done, above a counter if this is a terminal.

    Meanwhile whatever a user's code prints goes to standard error too, and cannot spoil ``--json``.
    """
    from tqdm import tqdm

    form = None if total else f"{{n}} {unit} done in {{elapsed}}"
    bar = tqdm(total=total, unit=f" {unit}", bar_format=form, leave=False, disable=None if shown else True)

    def tell(line: str) -> None:
        bar.write(printable(line), file=sys.stderr)
        bar.update()

    with bar, contextlib.redirect_stdout(sys.stderr):
        yield tell


def emit(as_json: bool, facts: Mapping[str, Any], text: str) -> None:
    click.echo(json.dumps(plain(facts), allow_nan=False) if as_json else printable(text))


def say(message: str) -> None:
    click.echo(printable(message), err=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def figure(value: float | None, form: str = ".1f") -> str:
    return "unknown" if value is None else format(value, form)


def listed(title: str, texts: list[str]) -> list[str]:
    """Return the lines of a list under its title, or none if the list is empty."""
    items = [textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  ") for text in texts]
    return ["", title, *items] if texts else []


def emit_drives(as_json: bool, folder: Path, drives: Iterable[tuple[Path, "Trip"]], **more: Any) -> None:
    """Print a line for each drive of a logger as it ends, and their number at the end."""
    paths = []
    for path, trip in drives:
        paths.append(str(path))
        with contextlib.suppress(OSError):  # A closed terminal must not stop the logger.
            nox = f"NOx {figure(trip.nox_mg_per_km)} mg/km"
            say(f"{path}: {len(trip) / 60:.1f} minutes, {trip.distance_km:.1f} km, {nox}")
    kind = "Simulated drives" if more.get("simulated") else "Drives"
    emit(as_json, {"trips": paths, **more}, f"{kind} recorded in {folder}: {len(paths)}")


def emit_trip(as_json: bool, trip: "Trip", **more: Any) -> None:
    """The summary that ``inspect`` and ``record`` share."""
    for note in trip.notes:
        warn(note)
    facts = {
        "duration_s": len(trip),
        "distance_km": trip.distance_km,
        "nox_mg_per_km": trip.nox_mg_per_km,
        "nox_coverage": trip.nox_coverage,
        "nox_source": trip.nox_source,
        "conditions": dataclasses.asdict(trip.conditions),
        "notes": trip.notes,
        **more,
    }
    nox = "no mg/km, as no distance has a reading"
    if trip.nox_mg_per_km is not None:
        nox = f"{trip.nox_mg_per_km:.1f} mg/km over {figure(trip.nox_coverage, '.0%')} of the distance"
    lines = [f"Duration  {len(trip)} s", f"Distance  {trip.distance_km:.2f} km", f"NOx       {nox}"]
    lines.append(f"Source    {trip.nox_source or 'none'}")
    if known := [
        f"{name} {value}" for name, value in trip.conditions.as_meta().items() if name != "instrument"
    ]:
        lines.append(f"Driven in {', '.join(known)}")
    emit(as_json, facts, "\n".join(lines))
