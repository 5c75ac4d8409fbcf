import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import options
from dopingbench.cli.output import DONE, VIOLATION, emit, warn

if TYPE_CHECKING:
    from cleanness import stl


class _Monitor(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A space keeps a formula such as '-height < 0' from being read as options."""
        return super().parse_args(ctx, [f" {a}" if re.match(r"-[^-].*[<>=]", a, re.S) else a for a in args])


@click.command("monitor", cls=_Monitor)
@click.argument("formula")
@click.argument("table", type=options.FILE)
@click.option("--time", "time_column", metavar="COLUMN", help="Default: one named like time, time_s or t.")
@click.option("--step", type=float, metavar="TIME", help="The time between rows, in place of a time column.")
@click.option("--traces", "trace_column", metavar="COLUMN", help="Splits the rows into traces, for HyperSTL.")
@click.option("--skip-gaps", is_flag=True, help="Leave out a table's rows in which a signal has no value.")
@options.log_options
@click.option("--out", type=options.FILE, metavar="FILE.csv", help="Write the result for every sample.")
@options.as_json
def command(
    formula: str,
    table: Path,
    time_column: str | None,
    step: float | None,
    trace_column: str | None,
    skip_gaps: bool,
    reading: dict[str, Any],
    out: Path | None,
    as_json: bool,
) -> int:
    """Check a table or a log against an STL or HyperSTL formula.

    FORMULA is text such as 'always[0,30](abs(x - y) <= 88)', or a file that holds it. Its signals are the columns of
    TABLE, or for any log that inspect reads, those of its trip: speed_kmh, nox_mg_s and so on.
    """
    from cleanness import stl
    from cleanness.monitoring import parse_specification
    from dopingbench.monitor.doubts import doubts, gaps_matter, overruling
    from dopingbench.monitor.signal_table import Layout, read_signals, truth_words
    from drive_data.files import quoted, read_text

    layout = Layout(time_column, step, trace_column)
    reading = {name: value for name, value in reading.items() if value or isinstance(value, float)}
    if time_column is not None and step is not None:
        raise click.UsageError("Give either --time or --step.")
    if step is not None and not 0 < step < math.inf:
        raise click.UsageError(f"The time step is {step:g}. Give a number above 0.")
    if reading and layout != Layout():
        raise click.UsageError("--time, --step and --traces are for a table. Drop them or the log's options.")
    if table.suffix == ".stl":
        raise click.UsageError("Give the formula first, and then the table.")
    in_file = formula.endswith(".stl") or os.path.isfile(formula)  # noqa: PTH113 (Path raises on a long name)
    specification = parse_specification(
        text := read_text(formula) if in_file else re.sub("^ -", "-", formula)
    )
    if words := truth_words(table, specification.formula):
        specification = parse_specification(text, numbers=words)
    parsed = specification.formula
    if parsed.quantifier_depth and trace_column is None:
        raise click.UsageError(
            "The formula ranges over traces. Name the column that tells them apart: --traces."
        )
    if out is not None and out.exists() and table.exists() and out.samefile(table):
        raise click.UsageError("--out is the table itself. Choose another name.")
    read = read_signals(table, specification, layout, skip_gaps=skip_gaps, reading=reading)
    with_gaps = (overruled := overruling(parsed, read)) is not None
    traces = read.traces(with_gaps=with_gaps)
    result = overruled or stl.evaluate(parsed, traces)
    if out is not None:
        _write_signal(out, parsed, traces, with_gaps)
    open_by_gaps = gaps_matter(parsed, read, result)
    notes = [*read.notes, *doubts(specification, read, traces, result, open_by_gaps, with_gaps=with_gaps)]
    for note in notes:
        warn(note)

    numbers = result.traces if result.trace is None else {"trace": result.trace}
    names = {variable: list(read.groups)[number] for variable, number in numbers.items()}
    facts = {
        "satisfied": result.satisfied,
        "robustness": result.robustness,
        "time": result.time,
        "subformula": str(result.subformula),
        "traces": names,
        "cut_short": result.cut_short,
        "open": result.cut_short or open_by_gaps,
        "notes": notes,
    }
    text = (
        f"{'satisfied' if result.satisfied else 'violated'}: robustness {result.robustness:.6g}\n"
        f"Decided at time {result.time:.12g} by {result.subformula}"
    )
    emit(as_json, facts, text + "".join(f", {key} = {quoted(name)}" for key, name in names.items()))
    return DONE if result.satisfied else VIOLATION


def _write_signal(path: Path, formula: "stl.Formula", traces: "stl.Traces", with_gaps: bool) -> None:
    from cleanness.monitoring import least_robust_signal
    from drive_data.files import write_atomically

    columns = (column.tolist() for column in least_robust_signal(formula, traces, with_gaps=with_gaps))
    rows = (f"{time:.15g},{margin!r},{truth:d}\n" for time, margin, truth in zip(*columns, strict=True))
    write_atomically(path, "time,robustness,satisfied\n" + "".join(rows))
