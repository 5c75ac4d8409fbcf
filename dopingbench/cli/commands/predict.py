from pathlib import Path
from typing import TYPE_CHECKING

import click

from dopingbench.cli import judging_options, options
from dopingbench.cli.output import emit, figure, warn

if TYPE_CHECKING:
    from drive_data import Conditions
    from learner import BoostedModel, WindowModel

condition_option = judging_options.condition(
    about="What to predict for: ambient_c=10, start=warm or start_c=60. May repeat.  "
    "[default: 23 °C, and the start that most trips had]"
)


def load_model_under(path: Path, conditions: "Conditions") -> "BoostedModel | WindowModel":
    """With a warning for each condition that the model cannot go by."""
    from learner import BoostedModel, load_model
    from learner.boosted import Circumstances

    model = load_model(path)
    knows = model.circumstances if isinstance(model, BoostedModel) else Circumstances()
    for sentence in knows.unseen(conditions):
        warn(sentence)
    return model.under(conditions) if isinstance(model, BoostedModel) else model


@click.command("predict")
@click.argument("model", type=options.FILE)
@click.argument("cycle")
@click.option("--out", type=options.FILE, metavar="TRIP.csv", help="Save the prediction for each second.")
@condition_option
@options.cycle_unit
@options.as_json
def command(
    model: Path, cycle: str, cycle_unit: str | None, out: Path | None, conditions: "Conditions", as_json: bool
) -> None:
    """Predict the NOx of a cycle: a built-in name or a file."""
    from drive_data import load_cycle, write_trip
    from drive_data.kinematics import per_km
    from learner import BoostedModel, predict

    target, learnt = load_cycle(cycle, cycle_unit), load_model_under(model, conditions)
    prediction = predict(learnt, target)
    if out:
        write_trip(prediction.trip, out)
    if prediction.uncovered_s:
        warn(f"The model has no data for {prediction.uncovered_s} of {len(target)} s; they are left out.")
    source = prediction.trip.provenance.nox_source
    interval = prediction.interval_mg_per_km
    engine_mg_s = learnt.engine_mg_s(target.speed_kmh) if isinstance(learnt, BoostedModel) else None
    engine = None if engine_mg_s is None else float(per_km(target.speed_kmh, engine_mg_s))
    conversion = (
        max(0.0, 1 - prediction.nox_mg_per_km / engine)
        if engine and prediction.nox_mg_per_km is not None
        else None
    )
    assumed = learnt.circumstances.assumed if isinstance(learnt, BoostedModel) else {}
    facts = {
        "nox_mg_per_km": prediction.nox_mg_per_km,
        "uncovered_s": prediction.uncovered_s,
        "interval_mg_per_km": interval,
        "nox_source": source,
        "engine_mg_per_km": engine,
        "conversion": conversion,
        "conditions": assumed,
    }
    spread = f" (90 % interval: {interval[0]:.0f} to {interval[1]:.0f})" if interval else ""
    lines = [f"{target.name}: {figure(prediction.nox_mg_per_km, '.2f')} mg/km{spread}, {source}"]
    if conversion is not None:
        lines.append(f"The engine makes {engine:.0f} mg/km, of which {conversion:.0%} is converted.")
    if assumed:
        lines.append(f"For {', '.join(f'{name}={value}' for name, value in assumed.items())}.")
    emit(as_json, facts, "\n".join(lines))
