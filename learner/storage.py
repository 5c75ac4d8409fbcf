"""The model file: JSON with nothing but numbers and names, so loading runs no code."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from drive_data import InputError
from drive_data.files import StrPath, read_bytes, write_atomically
from learner.boosted import BoostedModel, Errors
from learner.trees import Trees
from learner.window import WindowModel

_FORMAT, _VERSION = "dopingbench-model", 1
_MAX_BYTES = 100_000_000
_SAMPLES = ("speed_kmh", "accel_ms2", "nox_sum_mg_s", "count")


def save_model(model: WindowModel | BoostedModel, path: StrPath) -> None:
    document: dict[str, Any] = {"format": _FORMAT, "version": _VERSION}
    if isinstance(model, WindowModel):
        document |= {"kind": "window", "window": asdict(model)}
    else:
        trees = [member for member in model.members if isinstance(member, Trees)]
        if len(trees) < len(model.members):
            raise InputError(
                "A plugged-in regressor cannot be stored without code. Save model.as_trees(trips)."
            )
        document |= {
            "kind": "boosted",
            "lag_s": model.lag_s,
            "errors": model.errors and asdict(model.errors),
            "window": asdict(model.nearby),
            "members": [{"base": member.base, "trees": member.trees} for member in trees],
        }
    write_atomically(path, json.dumps(document, default=np.ndarray.tolist, separators=(",", ":")) + "\n")


def load_model(path: StrPath) -> WindowModel | BoostedModel:
    content = read_bytes(path, _MAX_BYTES)
    try:
        document = json.loads(content)
        if document["format"] != _FORMAT:
            raise ValueError(document["format"])
        if document["version"] <= _VERSION:
            return _model(document)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a model file, or is damaged. Make one with 'dopingbench learn'."
        ) from error
    raise InputError(f"{path} has model format {document['version']}. Upgrade dopingbench to read it.")


def _model(document: dict[str, Any]) -> WindowModel | BoostedModel:
    stored = document["window"]
    window = WindowModel(**stored | {name: np.array(stored[name], dtype=np.float64) for name in _SAMPLES})
    if document["kind"] == "window":
        return window
    errors = document["errors"] and Errors(**{name: float(v) for name, v in dict(document["errors"]).items()})
    members = tuple(Trees(member["base"], member["trees"]) for member in document["members"])
    return BoostedModel(members, int(document["lag_s"]), errors, window)
