"""The ways in which a test may differ from the baseline run.

The judge, the planner, the explanation and the report loop over these objects. Each class in this folder that has a
``name`` is one of them, so a new variation needs only a file here.
"""

import importlib
import inspect
import pkgutil

from dopingbench.verdicts.variations.switch import OwnSwitch, Switch
from dopingbench.verdicts.variations.variation import VariationSpec
from drive_data.cycles import Variation

__all__ = ["SWITCH_NAMES", "VARIATIONS", "OwnSwitch", "Switch", "VariationSpec"]


def _discover() -> dict[str, VariationSpec]:
    modules = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    classes = (each for module in modules for each in vars(module).values() if inspect.isclass(each))
    found = {
        each.name: each() for each in classes if issubclass(each, VariationSpec) and hasattr(each, "name")
    }
    return {name: found[name] for name in Variation} | found


VARIATIONS: tuple[VariationSpec, ...] = tuple(_discover().values())
SWITCH_NAMES = tuple(variation.name for variation in VARIATIONS if isinstance(variation, Switch))
