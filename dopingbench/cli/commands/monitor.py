import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dopingbench.cli import options
from dopingbench.cli.output import DONE, VIOLATION, emit, warn

if TYPE_CHECKING:
    from cleanness import stl
    from dopingbench.signal_table import SignalTable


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
@click.option("--out", type=options.FILE, metavar="FILE.csv", help="Write the result for every sample.")
@options.as_json
def command(
    formula: str,
    table: Path,
    time_column: str | None,
    step: float | None,
    trace_column: str | None,
    out: Path | None,
    as_json: bool,
) -> int:
    """Check the columns of a table against an STL or HyperSTL formula.

    FORMULA is text such as 'always[0,30](abs(x - y) <= 88)', or a file that holds it.
    """
    from cleanness import stl
    from dopingbench.signal_table import read_signals
    from drive_data.text import quoted, read_text

    if time_column is not None and step is not None:
        raise click.UsageError("Give either --time or --step.")
    in_file = formula.endswith(".stl") or os.path.isfile(formula)  # noqa: PTH113 (Path raises on a long name)
    parsed = stl.parse(read_text(formula) if in_file else re.sub("^ -", "-", formula))
    if parsed.quantifier_depth and trace_column is None:
        raise click.UsageError(
            "The formula ranges over traces. Name the column that tells them apart: --traces."
        )
    if out is not None and out.exists() and table.exists() and out.samefile(table):
        raise click.UsageError("--out is the table itself. Choose another name.")
    read = read_signals(table, parsed, time_column=time_column, step=step, trace_column=trace_column)
    result = stl.evaluate(parsed, read.traces)
    if out is not None:
        _write_signal(out, parsed, read)
    _warn_of_doubts(parsed, read, result, counts_rows=read.time_column is None and step is None)

    numbers = result.traces if result.trace is None else {"trace": result.trace}
    names = {variable: (read.names or [])[number] for variable, number in numbers.items()}
    facts = {
        "satisfied": result.satisfied,
        "robustness": result.robustness,
        "time": result.time,
        "subformula": str(result.subformula),
        "traces": names,
        "cut_short": result.cut_short,
    }
    text = (
        f"{'satisfied' if result.satisfied else 'violated'}: robustness {result.robustness:.6g}\n"
        f"Decided at time {result.time:.12g} by {result.subformula}"
    )
    emit(as_json, facts, text + "".join(f", {key} = {quoted(name)}" for key, name in names.items()))
    return DONE if result.satisfied else VIOLATION


def _warn_of_doubts(
    formula: "stl.Formula", read: "SignalTable", result: "stl.Result", counts_rows: bool
) -> None:
    from cleanness.stl.syntax import Bounds

    if counts_rows and any(getattr(part, "bounds", Bounds()) != Bounds() for part in formula.walk()):
        warn("The table has no time column, so time bounds count rows. Give --time or --step to change that.")
    if result.cut_short:
        end = read.traces.time_at(read.traces.length - 1)
        warn(
            f"A time bound reaches past the table's end at {end:.12g}, so more samples could change the result."
        )


def _write_signal(path: Path, formula: "stl.Formula", read: "SignalTable") -> None:
    """For plain STL on several traces, each sample shows the least robust of them."""
    import numpy as np

    from cleanness import stl
    from drive_data.files import write_atomically

    margins = np.atleast_2d(stl.robustness_signal(formula, read.traces)).min(axis=0) + 0.0
    truths = np.atleast_2d(stl.satisfaction_signal(formula, read.traces)).min(axis=0)
    rows = (
        f"{read.traces.time_at(sample):.15g},{margin!r},{truth:d}\n"
        for sample, (margin, truth) in enumerate(zip(margins.tolist(), truths.tolist(), strict=True))
    )
    write_atomically(path, "time,robustness,satisfied\n" + "".join(rows))
