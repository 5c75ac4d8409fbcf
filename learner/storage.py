"""The model file: JSON with nothing but numbers and names, so loading runs no code."""

import json
from dataclasses import fields

import numpy as np

from drive_data import InputError
from drive_data.files import StrPath, read_bytes, write_atomically
from learner.window import WindowModel

_FORMAT, _VERSION = "dopingbench-model", 1
_MAX_BYTES = 200_000_000


def save_model(model: WindowModel, path: StrPath) -> None:
    content = {field.name: getattr(model, field.name) for field in fields(model)}
    document = {"format": _FORMAT, "version": _VERSION, "kind": "window", "model": content}
    write_atomically(path, json.dumps(document, default=np.ndarray.tolist) + "\n")


def load_model(path: StrPath) -> WindowModel:
    raw = read_bytes(path, _MAX_BYTES)
    try:
        document = json.loads(raw)
        content = {k: np.array(v, float) if isinstance(v, list) else v for k, v in document["model"].items()}
        return WindowModel(**content)  # type: ignore[arg-type]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a model file. Make one with 'dopingbench learn'.") from error
